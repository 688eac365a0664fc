namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>The sampler's settings that <c>mtw sources</c> has options for.</summary>
internal sealed record Sampling(int Seed = 0, int Chains = 4, int Sweeps = 600, int MostSources = 40)
{
    /// <summary>Runs it under a progress bar, and prints its warnings with those options' names.</summary>
    public MultiTaskModelParameters Fit(SourceLocalizationOptions options, Func<MLContext, IDataView> data)
    {
        List<string> warnings = [];
        MLContext ml = Contexts.Create(Seed).OnWarning(warnings.Add);
        (options.NumberOfChains, options.MaximumNumberOfIterations, options.MaximumNumberOfSources) = (
            Chains,
            Sweeps,
            MostSources
        );
        MultiTaskModelParameters model = ProgressBar.Show("Sources", progress =>
        {
            options.Progress = progress;
            return ml.Regression.Trainers.SourceLocalization(options).Fit(data(ml)).Model;
        });
        warnings.ForEach(warning =>
            Terminal.Warn(
                warning
                    .Replace(nameof(options.MaximumNumberOfIterations), "--sweeps", StringComparison.Ordinal)
                    .Replace(nameof(options.NumberOfChains), "--chains", StringComparison.Ordinal)
                    .Replace(nameof(options.MaximumNumberOfSources), "--max-sources", StringComparison.Ordinal)
            )
        );
        return model;
    }
}
