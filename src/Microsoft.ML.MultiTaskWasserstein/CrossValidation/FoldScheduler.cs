using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>Turns segments of paths into jobs on the folds, has them run, and sorts the results back.</summary>
/// <param name="Store">The design of the folds' rows.</param>
/// <param name="Folds">The folds.</param>
/// <param name="Model">The model.</param>
/// <param name="Control">That of the final fit.</param>
/// <param name="Executor">Runs the jobs.</param>
/// <param name="Report">Receives the fits that are done and those that have been asked for.</param>
internal sealed record FoldScheduler(
    DesignStore Store,
    Folds Folds,
    ModelSpecification Model,
    SolveControl Control,
    FoldExecutor Executor,
    Action<int, int> Report
)
{
    /// <summary>
    /// Held-out errors differ between candidates by far more than a fit to this gap differs from the optimum.
    /// </summary>
    private const double FineTolerance = 1e-6;

    private readonly FoldBatches _batches = new(Store, Model);
    private int _done;
    private int _total;

    /// <summary>A coarser gap for all but least-squares ridges, whose weak directions would not show in it.</summary>
    public double LeastTolerance { get; init; } = FineTolerance;

    /// <summary>How many of the folds are held out, from the first on.</summary>
    public int Count { get; init; } = Folds.Count;

    /// <summary>The held-out rows of those folds in turn.</summary>
    public ScoredRows HeldOutRows() => new([.. Enumerable.Range(0, Count).Select(Folds.HeldOut)]);

    /// <summary>
    /// Whether preparing a fold for a setting costs more than the fits on it, so that one job should do them all.
    /// </summary>
    public bool PreparesOnce(MultiTaskPenalties setting) =>
        !IsRidge(setting)
        && Store.PlanFor(Model.PreparationFor(setting)).CompressionRatio > WorkCosts.Design.CompressionDominates;

    /// <summary>The results by segment, then by batch of folds.</summary>
    /// <param name="segments">The penalties of each segment.</param>
    /// <param name="startOf">The solution to start a segment from on a batch, if there is one.</param>
    public SegmentResult[][] Run(MultiTaskPenalties[][] segments, Func<int, int, Solution?> startOf)
    {
        MultiTaskPenalties first = segments[0][0];
        int size = segments.SelectMany(segment => segment).Min(_batches.SizeFor);
        int count = 1 + ((Count - 1) / size);
        int[][] batches = [.. Enumerable.Range(0, Count).Chunk(1 + ((Count - 1) / count))];

        // Ridges fill up a batch with other segments. Otherwise one segment to a job balances the threads best.
        int perJob =
            IsRidge(first) ? Math.Max(1, size / Count)
            : PreparesOnce(first) ? segments.Length
            : 1;
        double least = IsRidge(first) && !Model.GivesLogits(first) ? FineTolerance : LeastTolerance;
        FoldJob[] jobs =
        [
            .. from some in Enumerable.Range(0, segments.Length).Chunk(perJob)
            from batch in Enumerable.Range(0, batches.Length)
            select new FoldJob(
                batches[batch],
                Array.ConvertAll(some, index => new PathSegment(segments[index], startOf(index, batch))),
                Math.Max(Control.Tolerance, least),
                Control.MaximumIterations
            ),
        ];
        Report(_done, _total += Count * segments.Sum(segment => segment.Length));
        SegmentResult[][] results = Executor(jobs, () => Report(++_done, _total), Control.Cancellation);
        return
        [
            .. from byBatch in results.Chunk(batches.Length)
            from segment in Enumerable.Range(0, byBatch[0].Length)
            select Array.ConvertAll(byBatch, job => job[segment]),
        ];
    }

    /// <summary>The held-out scores of each candidate of a path, from a cold start.</summary>
    public IEnumerable<HeldOutScores> Score(MultiTaskPenalties[] path) => ByCandidate(Run([path], (_, _) => null)[0]);

    /// <summary>
    /// A segment's results on each batch, as each candidate's scores on the <see cref="HeldOutRows"/>.
    /// </summary>
    public static IEnumerable<HeldOutScores> ByCandidate(SegmentResult[] byBatch) =>
        byBatch[0]
            .Scores.Select(
                (_, point) =>
                    new HeldOutScores(
                        [.. byBatch.SelectMany(result => result.Scores[point].Values)],
                        byBatch.All(result => result.Scores[point].Converged)
                    )
            );

    private static bool IsRidge(MultiTaskPenalties setting) => setting.Carried()?.Ridge is not null;
}
