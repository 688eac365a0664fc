using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Datasets;
using Microsoft.ML.MultiTaskWasserstein.Families;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>
/// Pieces of paths on one fold. A job is plain data and so is its result, and it learns its own centring and scaling,
/// so it can run on any thread or machine. <see cref="JobBytes"/> turns both into bytes and back.
/// </summary>
/// <param name="Split">The rows to fit and those to score.</param>
/// <param name="Model">The model.</param>
/// <param name="Segments">The penalties.</param>
/// <param name="Tolerance">The relative duality gap of each fit.</param>
/// <param name="MaximumIterations">The limit of each fit, if there is one.</param>
/// <param name="KeepScores">Whether the result holds each held-out row's scores, beside the errors.</param>
internal sealed record FoldJob(
    FoldSplit Split,
    ModelSpecification Model,
    PathSegment[] Segments,
    double Tolerance,
    int? MaximumIterations,
    bool KeepScores
)
{
    /// <summary>One result for each segment.</summary>
    public SegmentResult[] Run(ComputeContext compute, Action onFit, CancellationToken cancellation)
    {
        Dataset heldOut = Split.HeldOut();
        using PreparedProblem prepared = Model.Prepare(Split.Training(), compute);
        return Array.ConvertAll(Segments, segment =>
        {
            using var solver = new PathSolver(prepared.Problem, Model) { Last = segment.Start };
            FoldScore[] results = Array.ConvertAll(segment.Penalties, penalties =>
            {
                Solution solution = solver.Solve(
                    penalties,
                    new(Tolerance, MaximumIterations, Cancellation: cancellation)
                );
                double[][] weights = prepared.ToOriginalUnits(solution.Weights);
                double[][] scores = heldOut.Score(weights, prepared.Biases(weights));
                onFit();
                return new FoldScore(
                    HeldOutError.SumByTask(heldOut, scores),
                    solution.Converged,
                    KeepScores ? scores : null
                );
            });
            return new SegmentResult(results, solver.Last);
        });
    }
}

/// <summary>
/// One fold of a dataset. All folds share the dataset and the deal, so neither need be stored or sent twice.
/// </summary>
/// <param name="Data">All rows.</param>
/// <param name="FoldOfRow">The deal of <see cref="Folds"/>.</param>
/// <param name="Fold">The fold that is held out.</param>
internal sealed record FoldSplit(Dataset Data, int[] FoldOfRow, int Fold)
{
    public Dataset Training() => Data.Where(row => FoldOfRow[row] != Fold);

    public Dataset HeldOut() => Data.Where(row => FoldOfRow[row] == Fold);
}

/// <summary>A piece of a path, with the solution that the piece before it ended on.</summary>
internal sealed record PathSegment(MultiTaskPenalties[] Penalties, Solution? Start);

/// <summary>One score for each point of a <see cref="PathSegment"/>, and the solution that it ended on.</summary>
internal sealed record SegmentResult(FoldScore[] Scores, Solution? End);

/// <summary>How one candidate did on one fold's held-out rows.</summary>
/// <param name="SquaredErrors">For each task, the sum of squared errors times example weights.</param>
/// <param name="Converged">Whether the fit did.</param>
/// <param name="Scores">For each task, the score of each held-out row, if the job asked for them.</param>
internal sealed record FoldScore(double[] SquaredErrors, bool Converged, double[][]? Scores);
