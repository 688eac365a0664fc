using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.CrossValidation;

/// <summary>
/// Pieces of paths on a batch of folds. A job is plain data and so is its result, and it learns its own centring and
/// scaling, so it can run on any thread or machine.
/// </summary>
/// <param name="Folds">The folds that are held out, each by a fit of its own.</param>
/// <param name="Segments">The penalties.</param>
/// <param name="Tolerance">The relative duality gap of each fit.</param>
/// <param name="MaximumIterations">The limit of each fit, if there is one.</param>
internal sealed record FoldJob(int[] Folds, PathSegment[] Segments, double Tolerance, int? MaximumIterations);

/// <summary>A piece of a path, with the solution that the piece before it ended on.</summary>
internal sealed record PathSegment(MultiTaskPenalties[] Penalties, Solution? Start);

/// <summary>What came of a <see cref="PathSegment"/>.</summary>
/// <param name="Scores">One for each point.</param>
/// <param name="End">The sparse solution at the last point, if there is one.</param>
/// <param name="SignalsLeft">On how many folds that leaves a <see cref="HiddenSignal"/>.</param>
internal sealed record SegmentResult(HeldOutScores[] Scores, Solution? End, int SignalsLeft);

/// <summary>One candidate on one fold, or on several in turn.</summary>
/// <param name="Values">In the order of <see cref="Preprocessing.Dataset.Score"/>.</param>
/// <param name="Converged">Whether every fit did.</param>
internal sealed record HeldOutScores(float[] Values, bool Converged);

/// <summary>Runs jobs in any order and anywhere. The first failure stops the rest and is thrown.</summary>
/// <param name="jobs">Jobs on folds of the same data.</param>
/// <param name="onFit">To be called after each fit, by one thread at a time.</param>
/// <param name="cancellation">Stops all jobs.</param>
/// <returns>For each job, the result of each of its segments. It does not depend on where the job ran.</returns>
internal delegate SegmentResult[][] FoldExecutor(FoldJob[] jobs, Action onFit, CancellationToken cancellation);
