using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using Microsoft.ML.MultiTaskWasserstein.Penalties;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Outer;

/// <summary>
/// Undoes the shrinkage of a convex fit's large weights, and clears its small ones. In each round β is multiplied by
/// <c>4 / (1 + e / 0.05)</c>, where a weight's effect <c>e = |θ| ‖x‖ / ‖y‖</c> does not depend on the data's units.
/// That is the tangent of a logarithmic penalty, so the rounds descend towards a local minimum, with no duality gap.
/// </summary>
internal static class LogReweighting
{
    /// <summary>The factor at a weight of 0. It is finite, so a weight can still move to a neighbour.</summary>
    private const double Steepest = 4;

    /// <summary>The effect at which the factor is half of that.</summary>
    private const double SmallEffect = 0.05;

    /// <summary>The fit of the last round, which counts the iterations of all.</summary>
    public static Solution Descend<TPenalty>(
        ISolver<TPenalty> solver,
        Problem problem,
        Solution convex,
        TPenalty penalty,
        int rounds,
        SolveControl control
    )
        where TPenalty : IHasL1Term<TPenalty>
    {
        double[] squaredNorms = problem.SquaredNorms.Download();
        Solution current = convex;
        for (int round = 0; round < rounds && current.Converged; round++)
        {
            double FactorAt(double magnitude, int index)
            {
                double labels = problem.LabelNorms[index / problem.Features];
                double effect = labels > 0 ? magnitude * Math.Sqrt(squaredNorms[index]) / labels : 0;
                return penalty.L1.FactorAt(index) * Steepest / (1 + (effect / SmallEffect));
            }

            TPenalty tangent = penalty.WithL1(penalty.L1 with { Factors = [.. current.Magnitudes().Select(FactorAt)] });
            Solution next = solver.Solve(convex.Loss, tangent, current, control.After(current.Iterations));
            current = next with { Iterations = current.Iterations + next.Iterations };
        }

        return current with
        {
            Gap = double.NaN,
        };
    }
}
