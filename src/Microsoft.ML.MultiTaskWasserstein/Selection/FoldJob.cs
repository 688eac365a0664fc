using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Pieces of paths on one fold. A job is plain data and so is its result, and it learns its own centring and scaling,
/// so it can run on any thread or machine.
/// </summary>
/// <param name="Split">The rows to fit and those to score.</param>
/// <param name="Model">The model.</param>
/// <param name="Segments">The penalties.</param>
/// <param name="Tolerance">The relative duality gap of each fit.</param>
/// <param name="MaximumIterations">The limit of each fit, if there is one.</param>
/// <param name="Summing">
/// How to sum the held-out errors, or null to return the scores themselves, which take far more memory.
/// </param>
internal sealed record FoldJob(
    FoldSplit Split,
    ModelSpecification Model,
    PathSegment[] Segments,
    double Tolerance,
    int? MaximumIterations,
    ErrorSumming? Summing
)
{
    /// <summary>One result for each segment.</summary>
    public SegmentResult[] Run(DesignStore store, ComputeContext compute, Action onFit, CancellationToken cancellation)
    {
        (Dataset training, Dataset heldOut) = (Split.Training(), Split.HeldOut());
        using var fitter = new ModelFitter(store, training, Model, compute);
        return Array.ConvertAll(Segments, segment =>
        {
            fitter.StartPath(segment.Start);
            LinearFit? fit = null;
            FoldScore[] results = Array.ConvertAll(segment.Penalties, penalties =>
            {
                fit = fitter.Fit(penalties, new(Tolerance, MaximumIterations, Cancellation: cancellation));
                onFit();
                double[][] scores = heldOut.Score(fit.Weights(), fit.Biases);
                return Summing is null
                    ? new FoldScore(scores, null, fit.Solution.Converged)
                    : new(null, Summing.Sum(heldOut, scores), fit.Solution.Converged);
            });
            return double.IsFinite(fit!.Solution.Value)
                ? new SegmentResult(results, fit.Solution, HiddenSignal.IsLeftBy(fit, training))
                : new(results, null, false);
        });
    }
}

/// <summary>
/// One fold of a dataset. All folds share the dataset and the deal, so neither need be stored or sent twice.
/// </summary>
/// <param name="Data">All rows.</param>
/// <param name="FoldOfRow">See <see cref="Folds.FoldOfRow"/>.</param>
/// <param name="Fold">The fold that is held out.</param>
internal sealed record FoldSplit(Dataset Data, int[] FoldOfRow, int Fold)
{
    public Dataset Training() => Data.Keeping(row => FoldOfRow[row] != Fold);

    public Dataset HeldOut() => Data.Keeping(row => FoldOfRow[row] == Fold).Compacted();
}

/// <summary>A piece of a path, with the solution that the piece before it ended on.</summary>
internal sealed record PathSegment(MultiTaskPenalties[] Penalties, Solution? Start);

/// <summary>What came of a <see cref="PathSegment"/>.</summary>
/// <param name="Scores">One for each point.</param>
/// <param name="End">The solution at the last point.</param>
/// <param name="LeavesSignal">Whether that leaves a <see cref="HiddenSignal"/>.</param>
internal sealed record SegmentResult(FoldScore[] Scores, Solution? End, bool LeavesSignal);

/// <summary>One candidate on one fold.</summary>
/// <param name="Scores">For each task, the score of each held-out row; null if the job summed their errors.</param>
/// <param name="Errors">Those sums, if it did.</param>
/// <param name="Converged">Whether the fit did.</param>
internal sealed record FoldScore(double[][]? Scores, ErrorSums? Errors, bool Converged);
