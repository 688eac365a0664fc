namespace Benchmarks;

/// <summary>MTW with no settings, on all cores.</summary>
internal static class AutomaticSuite
{
    public static void Run(Bench bench)
    {
        var rows = new List<string[]>();
        if (bench.HasData)
        {
            DigitImages digits = DigitImages.ReadMfeat(Path.Combine(bench.Shared, "data", "mfeat"));
            double[] seconds = Numbers.Make(5, seed =>
            {
                var ml = Contexts.Create(seed);
                var pipeline = ml
                    .Transforms.Conversion.MapValueToKey("Label")
                    .Append(ml.MulticlassClassification.Trainers.MultiTaskWasserstein(GroundMetric.Grid(16, 15)));
                return Bench
                    .Time(() => pipeline.Fit(digits.View(ml, digits.Split(10, seed).Training)), repeats: 1)
                    .Seconds;
            });
            rows.Add([
                "The paper's digits 0-5, 10 images of each",
                Bench.Seconds(seconds.Max()),
                "the slowest of 5 splits",
            ]);
        }

        rows.Add(Extrapolate());
        Comparison.PrintTable("One automatic fit", ["Problem", "Seconds", "Method"], rows);
    }

    /// <summary>Each model on the paper's digits, 10 images of each.</summary>
    public static IEnumerable<TimedCase> TimedCases(Bench bench) =>
        Models(GroundMetric.Grid(16, 15))
            .Where(_ => bench.HasData)
            .Select(options => new TimedCase(
                NameOf(options),
                () =>
                {
                    DigitImages digits = DigitImages.ReadMfeat(Path.Combine(bench.Shared, "data", "mfeat"));
                    return () => TimedCase.Steps(FitDigits(Contexts.Create(0), digits, options));
                },
                Repeats: 2
            ));

    public static MultiTaskOptions[] Models(GroundMetric metric) =>
        [
            new MultiTaskWassersteinOptions { GroundMetric = metric },
            new LassoOptions(),
            new GroupLassoOptions(),
            new DirtyModelOptions(),
            new MultiLevelLassoOptions(),
        ];

    public static string NameOf(MultiTaskOptions options) =>
        "automatic " + options.GetType().Name.Replace("Options", "", StringComparison.Ordinal);

    /// <summary>On 10 images of each digit.</summary>
    public static MultiTaskTransformer FitDigits(MLContext ml, DigitImages digits, MultiTaskOptions options) =>
        ml
            .Transforms.Conversion.MapValueToKey("Label")
            .Append(new MultiTaskClassificationTrainer(ml, options))
            .Fit(digits.View(ml, digits.Split(10, seed: 0).Training))
            .LastTransformer;

    /// <summary>
    /// Times the middle of one sharp and one smooth path side by side, as folds run, and scales by the number of
    /// candidates.
    /// </summary>
    private static string[] Extrapolate()
    {
        const int Folds = 5;
        const int Sampled = 2;
        var ml = Contexts.Create(0);
        Cohort cohort = SimulatedCohort.Create(8000, 16);
        IDataView data = new SourceSimulation(16, 5, 2).Draw(cohort, seed: 0).ToView(ml);
        MultiTaskTrainer trainer = Contender
            .All(cohort.Mesh.ToMetric())[0]
            .ForRecovery(ml, options => options.ConvergenceTolerance = 1e-6);
        MultiTaskPenalties[][] regimes =
        [
            .. trainer
                .GetCandidates(data)
                .GroupBy(candidate => candidate.MarginalRegularization > candidate.EntropyRegularization)
                .Select(regime => regime.ToArray()),
        ];
        double[] perFit = ProgressBar.Map("Sampling", regimes, regime =>
            Bench.Time(() => trainer.FitPath(data, regime.Skip(11).Take(Sampled)), repeats: 1).Seconds / Sampled
        );
        return
        [
            "16 subjects on 8,000 vertices",
            Bench.Seconds(
                Folds
                    * regimes.Zip(perFit, (regime, seconds) => regime.Length * seconds).Sum()
                    / Environment.ProcessorCount
            ),
            $"extrapolated: {Folds} folds × ({regimes[0].Length} sharp fits of {perFit[0]:F0} s + "
                + $"{regimes[1].Length} smooth ones of {perFit[1]:F0} s) / {Environment.ProcessorCount} cores",
        ];
    }
}
