namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// Minimises with a <see cref="SquareRootPenalty"/> in place of the ℓ1 term, by solving with its tangent again and again.
/// The objective never rises, and ends at a local minimum. Only the convex first step of a descent starts warm, so
/// the answer does not depend on the path that led to it.
/// </summary>
/// <param name="inner">Solves the weighted problems.</param>
/// <param name="penalty">The penalty.</param>
/// <param name="startMultiples">One descent is made from each, and the lowest wins.</param>
internal sealed class ReweightedSolver(ISolver inner, SquareRootPenalty penalty, double[] startMultiples) : ISolver
{
    private const int MostRounds = 1000;

    public Solution Solve(Objective objective, Solution? start, SolveControl control)
    {
        var origins = new List<Solution>();
        Solution? best = null;
        int iterations = 0;
        bool converged = true;
        foreach (double multiple in startMultiples)
        {
            Solution? warm = start?.Origins?[origins.Count] ?? origins.LastOrDefault();
            origins.Add(inner.Solve(penalty.FirstTangent(objective, multiple), warm, control.After(iterations)));
            Solution descent = Descend(objective, origins[^1], control.After(iterations));
            iterations += descent.Iterations;
            converged &= descent.Converged;
            best = best is null || descent.Value < best.Value - (control.Tolerance * best.ZeroLoss) ? descent : best;
        }

        return best! with { Iterations = iterations, Converged = converged, Gap = double.NaN, Origins = origins };
    }

    public void Dispose() => inner.Dispose();

    private Solution Descend(Objective objective, Solution origin, SolveControl control)
    {
        Solution current = Revalue(objective, origin);
        int iterations = origin.Iterations;
        bool settled = false;
        double tolerance = Math.Max(control.Tolerance, 1e-5);
        for (int round = 0; round < MostRounds && current.Converged && !settled; round++)
        {
            Solution next = Revalue(objective, inner.Solve(penalty.TangentAt(objective, current.Magnitudes), current, control.After(iterations) with { Tolerance = tolerance }));
            iterations += next.Iterations;
            double decrease = (current.Value - next.Value) / next.ZeroLoss;
            settled = next.Converged && decrease <= control.Tolerance && tolerance == control.Tolerance;
            current = decrease >= 0 ? next : current with { Converged = next.Converged };

            // A round need not be much more exact than the rounds are still gaining.
            tolerance = Math.Clamp(0.03 * decrease, control.Tolerance, tolerance);
        }

        return current with { Iterations = iterations, Converged = settled };
    }

    /// <summary>Exchanges the weighted ℓ1 term in a solution's value for the square roots.</summary>
    private Solution Revalue(Objective objective, Solution solution)
    {
        double linear = 0;
        for (int index = 0; index < solution.Magnitudes.Length; index++)
        {
            linear += solution.Objective.L1Factors![index] * solution.Magnitudes[index];
        }

        return solution with { Value = solution.Value - (linear * (objective.L1 ?? 0)) + penalty.Value(objective, solution.Magnitudes) };
    }
}
