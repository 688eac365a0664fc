using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Datasets;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>Turns segments of paths into jobs on every fold, has them run, and sorts the results back.</summary>
internal sealed class FoldScheduler
{
    /// <summary>
    /// Held-out errors differ between candidates by far more than a fit to this gap differs from the optimum.
    /// </summary>
    private const double FoldTolerance = 1e-6;

    private readonly ModelSpecification _model;
    private readonly SolveControl _control;
    private readonly IFoldExecutor _executor;

    public FoldScheduler(
        Dataset data,
        int[] foldOfRow,
        ModelSpecification model,
        SolveControl control,
        IFoldExecutor executor
    )
    {
        (_model, _control, _executor) = (model, control, executor);
        Splits = [.. Enumerable.Range(0, foldOfRow.Max() + 1).Select(fold => new FoldSplit(data, foldOfRow, fold))];
        PreparesOnce = new DesignPlan(data).CompressionRatio > WorkCosts.Design.CompressionDominates;
    }

    /// <summary>Empty if no task or class has two rows.</summary>
    public FoldSplit[] Splits { get; }

    /// <summary>Whether preparing a fold costs more than the fits on it, so that one job should do them all.</summary>
    public bool PreparesOnce { get; }

    /// <summary>The results by segment, then by fold.</summary>
    /// <param name="segments">The penalties of each segment.</param>
    /// <param name="startOf">The solution to start a segment from on a fold, if there is one.</param>
    /// <param name="keepScores">See <see cref="FoldJob.KeepScores"/>.</param>
    /// <param name="onFit">Called after each fit.</param>
    public SegmentResult[][] Run(
        MultiTaskPenalties[][] segments,
        Func<int, int, Solution?> startOf,
        bool keepScores,
        Action onFit
    )
    {
        // Otherwise one segment to a job balances the threads best.
        int perJob = PreparesOnce ? segments.Length : 1;
        FoldJob[] jobs =
        [
            .. from batch in Enumerable.Range(0, segments.Length).Chunk(perJob)
            from split in Splits
            select new FoldJob(
                split,
                _model,
                Array.ConvertAll(batch, index => new PathSegment(segments[index], startOf(index, split.Fold))),
                Math.Max(_control.Tolerance, FoldTolerance),
                _control.MaximumIterations,
                keepScores
            ),
        ];
        SegmentResult[][] results = _executor.Run(jobs, onFit, _control.Cancellation);
        return
        [
            .. segments.Select(
                (_, index) =>
                    Array.ConvertAll(Splits, split =>
                        results[(index / perJob * Splits.Length) + split.Fold][index % perJob]
                    )
            ),
        ];
    }
}
