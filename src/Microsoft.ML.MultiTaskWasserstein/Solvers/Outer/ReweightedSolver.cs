using Microsoft.ML.MultiTaskWasserstein.Losses;
using Microsoft.ML.MultiTaskWasserstein.Penalties;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Outer;

/// <summary>
/// Minimises with a <see cref="SquareRootPenalty"/> in place of the penalty's ℓ1 term, around any solver of that
/// penalty.
/// <para>
/// Each round replaces the square roots by their tangent at the present weights, which is a weighted ℓ1 term, and
/// solves that. The tangent lies above the roots, so the objective never rises, and it ends at a local minimum. There
/// is no duality gap. Only the convex first round of a descent starts from a neighbouring fit, so the answer does not
/// depend on the path that led to it.
/// </para>
/// </summary>
/// <param name="inner">Solves the weighted problems.</param>
/// <param name="roots">The square roots.</param>
/// <param name="startMultiples">
/// One descent is made from the first tangent at each of these, and the lowest wins.
/// </param>
internal sealed class ReweightedSolver<TPenalty>(
    ISolver<TPenalty> inner,
    SquareRootPenalty roots,
    double[] startMultiples
) : ISolver<TPenalty>
    where TPenalty : IHasL1Term<TPenalty>
{
    private const int MostRounds = 1000;
    private const double FirstTolerance = 1e-5;

    public Solution Solve(LossTerm loss, TPenalty penalty, Solution? start, SolveControl control)
    {
        var origins = new List<Solution>();
        Solution? best = null;
        int iterations = 0;
        bool converged = true;
        foreach (double multiple in startMultiples)
        {
            Solution? warm = start?.Origins?[origins.Count] ?? origins.LastOrDefault();
            origins.Add(
                SolveRound(loss, penalty, roots.FirstTangent(penalty.L1, multiple), warm, control.After(iterations))
            );
            Solution descent = Descend(loss, penalty, origins[^1], control.After(iterations));
            iterations += descent.Iterations;
            converged &= descent.Converged;
            best = best is null || descent.Value < best.Value - (control.Tolerance * best.ZeroLoss) ? descent : best;
        }

        return best! with
        {
            Iterations = iterations,
            Converged = converged,
            Gap = double.NaN,
            Origins = [.. origins],
        };
    }

    public void Dispose() => inner.Dispose();

    private Solution Descend(LossTerm loss, TPenalty penalty, Solution current, SolveControl control)
    {
        int iterations = current.Iterations;
        bool settled = false;
        double tolerance = Math.Max(control.Tolerance, FirstTolerance);
        for (int round = 0; round < MostRounds && current.Converged && !settled; round++)
        {
            Solution next = SolveRound(
                loss,
                penalty,
                roots.TangentAt(penalty.L1, current.Magnitudes()),
                current,
                control.After(iterations) with
                {
                    Tolerance = tolerance,
                }
            );
            iterations += next.Iterations;
            double decrease = (current.Value - next.Value) / next.ZeroLoss;
            settled = next.Converged && decrease <= control.Tolerance && tolerance == control.Tolerance;
            current = decrease >= 0 ? next : current with { Converged = next.Converged };

            // A round's tolerance follows the fall of the objective in the round before, since more accuracy would be
            // undone by the next tangent.
            tolerance = Math.Clamp(0.03 * decrease, control.Tolerance, tolerance);
        }

        return current with
        {
            Iterations = iterations,
            Converged = settled,
        };
    }

    /// <summary>Solves with a tangent. The solution's value counts the square roots instead of the tangent.</summary>
    private Solution SolveRound(LossTerm loss, TPenalty penalty, L1Term tangent, Solution? start, SolveControl control)
    {
        Solution solution = inner.Solve(loss, penalty.WithL1(tangent), start, control);
        double[] magnitudes = solution.Magnitudes();
        double linear = 0;
        for (int index = 0; index < magnitudes.Length; index++)
        {
            linear += magnitudes[index] == 0 ? 0 : tangent.FactorAt(index) * magnitudes[index];
        }

        return solution with
        {
            Value = solution.Value - (linear * tangent.Strength) + roots.Value(penalty.L1, magnitudes),
        };
    }
}
