using Microsoft.ML.MultiTaskWasserstein.CrossValidation;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Models;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.MultiTaskWasserstein.Remote;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>Source localisation on one data view: merge copies of rows, sample, and build the model.</summary>
internal static class SamplingRun
{
    public static MultiTaskTransformer Fit(SourceSettings settings, TrainingContext context)
    {
        if (context.Data.Shape is { HasTasks: true, Label: LabelForm.Vector })
        {
            throw new ArgumentException(
                $"SourceLocalization takes one number as its label beside a task column, but '{settings.Roles.Label}' "
                    + "is a vector. Give one of its slots, or set TaskColumnName to null to make each slot a task."
            );
        }

        SamplerSettings sampler = settings.Model.Sampler;
        CancellationToken cancellation = context.Cancellation;

        // A copy of a row repeats its noise too, so it adds to the row's weight but not to the evidence.
        var order = new RowOrder(context.Data.Rows);
        Dataset rows = order.RepeatsAreCopies(equal => equal.Length) ? order.Merged() : context.Data.Rows;
        using RemoteJobs? remote = settings.Options.Executor is { } executor
            ? new(executor, new ChainData(rows, settings.Options.ForceTensorOperations, settings.Model))
            : null;
        using var prepared = new PreparedSources(rows, settings.Model, context.Compute, cancellation);
        context.Log.ReportSweeps(0, sampler.MostSweeps);
        Posterior posterior = new SourceSampler(
            prepared.Problem,
            sampler,
            context.Compute,
            remote is null ? null : (jobs, token) => remote.Run<ChainJob, Draw[]>(jobs, () => { }, token)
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
            context.Data.Shape.HasTasks ? context.Data.TaskNames : context.Data.OutputNames,
            trouble is null
        ) with
        {
            ScoresUnseenTasks = settings.Options.ScoreUnseenTasks && context.Data.Shape.HasTasks ? true : null,
        };
        return context.Transformer(record);
    }
}
