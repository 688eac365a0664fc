using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;
using Microsoft.ML.MultiTaskWasserstein.Solvers;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Coordinate;
using Microsoft.ML.MultiTaskWasserstein.Solvers.Outer;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>The settings that MTW and the Lasso share. This is the only place that wraps a solver for them.</summary>
/// <param name="Factors">A factor on β for each feature, or null for 1.</param>
/// <param name="NoiseFloor">
/// The floor of the noise levels as a fraction of the labels' size, or null not to estimate them.
/// </param>
/// <param name="Reweight">Whether square roots take the place of the ℓ1 term.</param>
internal sealed record L1Settings(double[]? Factors = null, double? NoiseFloor = null, bool Reweight = false)
{
    /// <summary>A β at which only the features with no penalty have weights.</summary>
    private const double Prohibitive = 1e100;

    public IEnumerable<(string Name, int Length, string Remedy)> ByFeature =>
        Factors is null ? [] : [("PenaltyFactors", Factors.Length, "Give one factor for each feature.")];

    public L1Term Decode(MultiTaskPenalties penalties) =>
        new(penalties.L1Regularization!.Value, Factors, penalties.L2Regularization ?? 0);

    /// <summary>Adds the estimation of noise levels and the reweighting, as far as the settings ask for them.</summary>
    public ISolver<TPenalty> Wrap<TPenalty>(IConvexSolver<TPenalty> convex, Problem problem, LossTerm loss)
        where TPenalty : IHasL1Term<TPenalty> =>
        Roots(problem, loss) is { } roots
            ? new ReweightedSolver<TPenalty>(WithNoiseLevels(convex, problem), roots, startMultiples: [1])
            : WithNoiseLevels(convex, problem);

    public PenaltyScales Measure(Problem problem, LossTerm loss, CancellationToken cancellation)
    {
        double[]? dual = null;
        if (Factors?.Contains(0) == true)
        {
            // The unpenalised features are fitted first, and the rest see only the residuals.
            using ISolver<L1Term> solver = WithNoiseLevels<L1Term>(new CoordinateSolver(problem), problem);
            dual = solver.Solve(loss, new(Prohibitive, Factors), null, new(1e-14, Cancellation: cancellation)).Dual;
        }

        return PenaltyScales.Measure(problem, AtZeroWeights(problem, loss), Factors, Roots(problem, loss), dual);
    }

    private ISolver<TPenalty> WithNoiseLevels<TPenalty>(IConvexSolver<TPenalty> convex, Problem problem) =>
        NoiseFloor is double floor ? new NoiseLevelSolver<TPenalty>(problem, convex, floor) : convex;

    private LossTerm AtZeroWeights(Problem problem, LossTerm loss) =>
        NoiseFloor is double floor ? NoiseLevels.Apply(loss, new NoiseLevels(problem, floor).Initial) : loss;

    private SquareRootPenalty? Roots(Problem problem, LossTerm loss) =>
        Reweight ? new(problem, AtZeroWeights(problem, loss), pooled: false) : null;
}
