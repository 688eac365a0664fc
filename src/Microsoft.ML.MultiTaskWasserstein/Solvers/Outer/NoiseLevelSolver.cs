using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Losses;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Outer;

/// <summary>
/// Estimates each response's noise level σ_t together with the weights, around any convex solver. It minimises the
/// concomitant loss <c>Σ_t ‖X_t θ_t − y_t‖² / 2σ_t + σ_t / 2</c> plus the penalty, with each σ_t above a floor.
/// <para>
/// For fixed σ this is a squared loss, which the inner solver minimises. For fixed θ the best σ_t is the length of the
/// response's residuals. Rounds do the two in turn. The dual of the whole problem is that of the squared loss with σ at
/// its floor, restricted to ‖ν_t‖ ≤ 1, so the inner solver also gives the bound that ends the rounds.
/// </para>
/// </summary>
/// <param name="inner">Solves for fixed noise levels.</param>
/// <param name="floorFraction">The floor, over the root mean square of the response's labels.</param>
internal sealed class NoiseLevelSolver<TPenalty>(Problem problem, IConvexSolver<TPenalty> inner, double floorFraction)
    : ISolver<TPenalty>
{
    private const int MostRounds = 500;
    private const double FirstTolerance = 1e-5;
    private const double TightestTolerance = 1e-20;

    private readonly NoiseLevels _noise = new(problem, floorFraction);

    public Solution Solve(LossTerm loss, TPenalty penalty, Solution? start, SolveControl control)
    {
        double[] levels = start?.NoiseLevels ?? _noise.Initial;
        double zeroLoss = NoiseLevels.Loss(problem.LabelNorms, _noise.Initial);
        double lowerBound = double.NegativeInfinity;
        double tolerance = Math.Max(control.Tolerance, FirstTolerance);
        NoiseLevels.Round? last = null;
        Solution? best = null;
        int iterations = 0;
        for (int count = 0; ; count++)
        {
            Solution fixedLevels = inner.Solve(
                NoiseLevels.Apply(loss, levels),
                penalty,
                start,
                control.After(iterations) with
                {
                    Tolerance = tolerance,
                    OnIteration = null,
                }
            );
            iterations += fixedLevels.Iterations;
            var round = new NoiseLevels.Round(levels, _noise.ResidualNorms(fixedLevels.Scores));
            double[] fitted = _noise.BestFor(round.ResidualNorms);
            double value =
                fixedLevels.Value
                + (levels.Sum() / 2)
                - NoiseLevels.Loss(round.ResidualNorms, levels)
                + NoiseLevels.Loss(round.ResidualNorms, fitted);
            double atFloor = inner.LowerBound(
                NoiseLevels.Apply(loss, _noise.Floors),
                penalty,
                _noise.OnUnitBall(fixedLevels.Dual, fitted),
                fixedLevels
            );
            lowerBound = Math.Max(lowerBound, atFloor + (_noise.Floors.Sum() / 2));

            // A round's value is only known to within its own gap.
            double uncertainty = (fixedLevels.Gap * fixedLevels.ZeroLoss) + (1e-14 * zeroLoss);
            bool improved = best is null || value <= best.Value + uncertainty;
            best = improved ? fixedLevels with { Value = value, NoiseLevels = fitted } : best!;
            double gap = Math.Max(0, best.Value - lowerBound) / zeroLoss;
            control.Report(gap);
            bool innerFailed = !fixedLevels.Converged && fixedLevels.Gap > control.Tolerance;
            if (gap <= control.Tolerance || count == MostRounds || control.After(iterations).IsExhausted || innerFailed)
            {
                return best with
                {
                    Gap = gap,
                    ZeroLoss = zeroLoss,
                    Iterations = iterations,
                    Converged = gap <= control.Tolerance,
                };
            }

            // The plain update never raises the objective, so it takes over from an extrapolation that did.
            levels = improved && last is not null ? _noise.Extrapolate(last, round) : best.NoiseLevels!;

            // The next round's tolerance is a thousandth of the remaining gap, and tighter still if this round took no
            // step.
            tolerance = Math.Max(
                TightestTolerance,
                Math.Min(
                    tolerance / (fixedLevels.Iterations == 0 ? 10 : 1),
                    1e-3 * gap * zeroLoss / fixedLevels.ZeroLoss
                )
            );
            (start, last) = (fixedLevels, round);
        }
    }

    public void Dispose() => inner.Dispose();
}
