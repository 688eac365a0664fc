using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>Turns segments of paths into jobs on every fold, has them run, and sorts the results back.</summary>
internal sealed class FoldScheduler
{
    /// <summary>
    /// Held-out errors differ between candidates by far more than a fit to this gap differs from the optimum.
    /// </summary>
    private const double FoldTolerance = 1e-6;

    private readonly SolveControl _control;
    private readonly IFoldExecutor _executor;

    public FoldScheduler(Folds folds, ModelSpecification model, SolveControl control, IFoldExecutor executor)
    {
        (Folds, Model, _control, _executor) = (folds, model, control, executor);
        Splits = [.. Enumerable.Range(0, folds.Count).Select(fold => new FoldSplit(folds.Data, folds.FoldOfRow, fold))];
        HeldOut = Array.ConvertAll(Splits, split => split.HeldOut());
    }

    public Folds Folds { get; }

    public ModelSpecification Model { get; }

    /// <summary>Empty if nothing can be held out.</summary>
    public FoldSplit[] Splits { get; }

    public Dataset[] HeldOut { get; }

    /// <summary>
    /// Whether preparing a fold for a setting costs more than the fits on it, so that one job should do them all.
    /// </summary>
    public bool PreparesOnce(MultiTaskPenalties setting) =>
        new DesignPlan(Folds.Data, Model.PreparationFor(setting)).CompressionRatio
        > WorkCosts.Design.CompressionDominates;

    /// <summary>The results by segment, then by fold.</summary>
    /// <param name="segments">The penalties of each segment.</param>
    /// <param name="startOf">The solution to start a segment from on a fold, if there is one.</param>
    /// <param name="summing">See <see cref="FoldJob.Summing"/>.</param>
    /// <param name="onFit">Called after each fit.</param>
    public SegmentResult[][] Run(
        MultiTaskPenalties[][] segments,
        Func<int, int, Solution?> startOf,
        ErrorSumming? summing,
        Action onFit
    )
    {
        // Otherwise one segment to a job balances the threads best.
        int perJob = segments.Length > 1 && PreparesOnce(segments[0][0]) ? segments.Length : 1;
        FoldJob[] jobs =
        [
            .. from batch in Enumerable.Range(0, segments.Length).Chunk(perJob)
            from split in Splits
            select new FoldJob(
                split,
                Model,
                Array.ConvertAll(batch, index => new PathSegment(segments[index], startOf(index, split.Fold))),
                Math.Max(_control.Tolerance, FoldTolerance),
                _control.MaximumIterations,
                summing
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

    /// <summary>The held-out scores of whole paths from a cold start: by candidate, then by fold.</summary>
    public FoldScore[][] Score(MultiTaskPenalties[][] paths, FitCounter counter)
    {
        counter.Expect(Splits.Length * paths.Sum(path => path.Length));
        return [.. Run(paths, (_, _) => null, summing: null, counter.Count).SelectMany(ByCandidate)];
    }

    /// <summary>A segment's results on each fold, as each candidate's scores on each fold.</summary>
    public static IEnumerable<FoldScore[]> ByCandidate(SegmentResult[] byFold) =>
        byFold[0].Scores.Select((_, point) => Array.ConvertAll(byFold, result => result.Scores[point]));
}
