using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>
/// A piece of a path on a fold. A job is plain data and so is its result, so it can run on any thread or machine.
/// </summary>
/// <param name="Folds">The fold that is held out. A ridge on few rows takes all folds in one job, as a batch.</param>
/// <param name="Tolerance">The relative duality gap of each fit.</param>
/// <param name="MaximumIterations">The limit of each fit, if there is one.</param>
/// <param name="WorkLimit">The limit of all fits together, if there is one.</param>
internal sealed record FoldJob(
    int[] Folds,
    PathSegment Segment,
    double Tolerance,
    int? MaximumIterations,
    double? WorkLimit = null
);

/// <summary>A piece of a path, with the solution that the piece before it ended on.</summary>
internal sealed record PathSegment(Candidate[] Candidates, Solution? Start);

/// <summary>What came of a <see cref="FoldJob"/>.</summary>
/// <param name="Segment">Null if the job reached its limit of work.</param>
/// <param name="Work">What it counted.</param>
internal sealed record JobResult(SegmentResult? Segment, double Work);

/// <summary>What came of a <see cref="PathSegment"/>.</summary>
/// <param name="Scores">One for each point.</param>
/// <param name="End">The sparse solution at the last point, if there is one.</param>
/// <param name="SignalsLeft">The fraction of the responses in which that leaves a <see cref="HiddenSignal"/>.</param>
internal sealed record SegmentResult(HeldOutScores[] Scores, Solution? End, double SignalsLeft);

/// <summary>One candidate on one fold, or on several in turn.</summary>
/// <param name="Values">In the order of <see cref="Preprocessing.Dataset.Score"/>.</param>
/// <param name="Converged">Whether every fit did.</param>
internal sealed record HeldOutScores(float[] Values, bool Converged)
{
    public static HeldOutScores Join(HeldOutScores[] byFold) =>
        new([.. byFold.SelectMany(fold => fold.Values)], Array.TrueForAll(byFold, fold => fold.Converged));
}

/// <summary>Runs jobs in any order and anywhere. The first failure stops the rest and is thrown.</summary>
/// <param name="jobs">Jobs on folds of the same data.</param>
/// <param name="onFit">To be called after each fit, by one thread at a time.</param>
/// <returns>The result of each job. It does not depend on where the job ran.</returns>
internal delegate JobResult[] FoldExecutor(FoldJob[] jobs, Action onFit, CancellationToken cancellation);
