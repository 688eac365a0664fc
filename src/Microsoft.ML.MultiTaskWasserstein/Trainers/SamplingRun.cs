using Microsoft.ML.MultiTaskWasserstein.Data;
using Microsoft.ML.MultiTaskWasserstein.Datasets;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Remote;
using Microsoft.ML.MultiTaskWasserstein.Selection;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>Source localisation on one data view: merge copies of rows, sample, and build the model.</summary>
internal static class SamplingRun
{
    public static MultiTaskTransformer Fit(SourceSettings settings, TrainingContext context)
    {
        (SamplerSettings sampler, CancellationToken cancellation) = (settings.Model.Sampler, context.Cancellation);

        // A copy of a row repeats its noise too, so it adds to the row's weight but not to the evidence.
        Dataset rows = context.Data.Rows;
        rows = new RowOrder(rows, context.Data.Groups).Copies() is { } copies ? rows.Merge(copies) : rows;
        using RemoteChains? remote = settings.Options.Executor is { } executor
            ? new(executor, rows, settings.Model, settings.Options.ForceTensorOperations)
            : null;
        using var prepared = new PreparedSources(rows, settings.Model, context.Compute, cancellation);
        context.Log.ReportSweeps(0, sampler.MostSweeps);
        Posterior posterior = new SourceSampler(
            prepared.Problem,
            sampler,
            context.Compute,
            remote is null ? null : remote.Run
        ).Run(
            context.Seed,
            (sweeps, isLast) => context.Log.ReportSweeps(sweeps, isLast ? sweeps : sampler.MostSweeps),
            cancellation
        );

        string? trouble =
            posterior.IsFull
                ? Invariant($"the labels needed all {sampler.MostSources} sources that were allowed. Raise ")
                    + "MaximumNumberOfSources or, if the weights are not sparse, use "
                    + "MultiTaskWasserstein."
            : !posterior.ChainsAgree
                ? Invariant($"after {posterior.Sweeps} sweeps its chains do not agree: a probability has a ")
                    + Invariant($"standard error of {posterior.Error:F2}, and the tolerance is ")
                    + Invariant($"{sampler.Tolerance}. The labels may allow several explanations. Raise ")
                    + "MaximumNumberOfIterations or NumberOfChains."
            : null;
        if (trouble is null)
        {
            context.Log.Inform(
                Invariant($"The chains agreed after {posterior.Sweeps} sweeps: no probability has a standard ")
                    + Invariant($"error above {posterior.Error:F2}.")
            );
        }
        else
        {
            context.Log.Warn($"SourceLocalization did not converge: {trouble}");
        }

        ModelRecord record = new SourceModelBuilder(prepared, posterior).Build(
            context.Data.TaskNames,
            trouble is null
        ) with
        {
            ScoresUnseenTasks = settings.Options.ScoreUnseenTasks && context.Data.Shape == DataShape.Long ? true : null,
        };
        return context.Transformer(record);
    }
}
