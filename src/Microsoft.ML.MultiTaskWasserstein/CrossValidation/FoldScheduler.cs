using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Ridges;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>Turns segments of paths into jobs on the folds, has them run, and sorts the results back.</summary>
/// <param name="Store">The design of the folds' rows.</param>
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

    // Copies of a scheduler share these counts, so that progress never runs backwards.
    private readonly FitCounts _fits = new();

    /// <summary>A coarser gap for all but least-squares ridges, whose weak directions would not show in it.</summary>
    public double LeastTolerance { get; init; } = FineTolerance;

    /// <summary>How many of the folds are held out, from the first on.</summary>
    public int Count { get; init; } = Folds.Count;

    public RidgeProblem RidgeProblem => RidgeProblem.Of(Store, Model.Rows.FitIntercept, Model.Geometry);

    /// <summary>The held-out rows of those folds in turn.</summary>
    public ScoredRows HeldOutRows() => new([.. Enumerable.Range(0, Count).Select(Folds.HeldOut)]);

    /// <summary>The results by segment, then by job.</summary>
    /// <param name="segments">The candidates of each segment.</param>
    /// <param name="startOf">The solution to start a segment from on a fold, if there is one.</param>
    /// <param name="meter">Counts the work. Each job may take an equal part of what it has left.</param>
    public SegmentResult[][] Run(Candidate[][] segments, Func<int, int, Solution?> startOf, WorkMeter? meter)
    {
        Candidate first = segments[0][0];
        bool isBatch =
            first is RidgeCandidate ridge
            && RidgeProblem.PlanFor(ridge.Recipe).BatchesFolds(Store.Data.Outputs, Store.Compute);
        int[][] batches = [.. Enumerable.Range(0, Count).Chunk(isBatch ? FoldRunner.LargestBatch : 1)];
        double least = first is RidgeCandidate && !Model.GivesLogits(first) ? FineTolerance : LeastTolerance;
        FoldJob[] jobs =
        [
            .. from index in Enumerable.Range(0, segments.Length)
            from batch in Enumerable.Range(0, batches.Length)
            select new FoldJob(
                batches[batch],
                new(segments[index], startOf(index, batch)),
                Math.Max(Control.Tolerance, least),
                Control.MaximumIterations,
                meter?.Left < double.PositiveInfinity ? meter.Left / (segments.Length * batches.Length) : null
            ),
        ];
        Report(_fits.Done, _fits.Total += Count * segments.Sum(segment => segment.Length));
        JobResult[] results = Executor(jobs, () => Report(++_fits.Done, _fits.Total), Control.Cancellation);
        meter?.Spend(Math.Min(meter.Left, results.Sum(result => result.Work)));
        if (results.Any(result => result.Segment is null))
        {
            Report(_fits.Done = _fits.Total, _fits.Total);
            throw new OverrunException();
        }

        return [.. results.Select(result => result.Segment!).Chunk(batches.Length)];
    }

    /// <summary>The held-out scores of each candidate of a path, from a cold start.</summary>
    public IEnumerable<HeldOutScores> Score(Candidate[] path) => ByCandidate(Run([path], (_, _) => null, null)[0]);

    /// <summary>A segment's results in each job, as each candidate's scores on the <see cref="HeldOutRows"/>.</summary>
    public static IEnumerable<HeldOutScores> ByCandidate(SegmentResult[] byJob) =>
        byJob[0].Scores.Select((_, point) => HeldOutScores.Join(Array.ConvertAll(byJob, job => job.Scores[point])));

    private sealed class FitCounts
    {
        public int Done { get; set; }

        public int Total { get; set; }
    }
}
