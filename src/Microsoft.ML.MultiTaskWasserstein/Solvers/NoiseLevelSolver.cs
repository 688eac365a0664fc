namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The concomitant loss <c>‖Xθ − y‖² / 2σ + σ / 2</c>, minimised over each task's σ above a floor, by solving for fixed
/// σ in turn with moving σ. Its dual is that of σ at the floor, restricted to dual vectors no longer than 1.
/// </summary>
internal sealed class NoiseLevelSolver(Problem problem, IConvexSolver inner, double floorFraction) : ISolver
{
    private const int MostRounds = 500;
    private const double TightestTolerance = 1e-20;

    /// <summary>The most that one extrapolation changes a noise level by.</summary>
    private const double LargestFactor = 4;

    private readonly double[] _floors = Floors(problem, floorFraction);

    /// <summary>The noise levels of the zero model.</summary>
    public static double[] InitialLevels(Problem problem, double floorFraction) => [.. Floors(problem, floorFraction).Zip(problem.TargetNorms, Math.Max)];

    public Solution Solve(Objective objective, Solution? start, SolveControl control)
    {
        double[] initial = InitialLevels(problem, floorFraction), levels = start?.NoiseLevels ?? initial;
        double zeroLoss = Loss(problem.TargetNorms, initial), tolerance = Math.Max(control.Tolerance, 1e-5), lowerBound = double.NegativeInfinity;
        Solution? last = null, best = null;
        int iterations = 0;
        for (int round = 0; ; round++)
        {
            Solution fixedLevels = inner.Solve(objective with { Noise = levels }, start, control.After(iterations) with { Tolerance = tolerance, OnIteration = null });
            iterations += fixedLevels.Iterations;
            double[] fitted = [.. _floors.Zip(fixedLevels.ResidualNorms, Math.Max)];
            double value = fixedLevels.Value + (levels.Sum() / 2) - Loss(fixedLevels.ResidualNorms, levels) + Loss(fixedLevels.ResidualNorms, fitted);
            lowerBound = Math.Max(lowerBound, inner.LowerBound(objective with { Noise = _floors }, OnUnitBall(fixedLevels, fitted), fixedLevels) + (_floors.Sum() / 2));

            double slack = (fixedLevels.Gap * fixedLevels.ZeroLoss) + (1e-14 * zeroLoss);
            bool improved = best is null || value <= best.Value + slack;
            best = improved ? fixedLevels with { Value = value, NoiseLevels = fitted } : best!;
            double gap = Math.Max(0, best.Value - lowerBound) / zeroLoss;
            control.Report(gap);
            if (gap <= control.Tolerance || round == MostRounds || control.After(iterations).IsExhausted || (!fixedLevels.Converged && fixedLevels.Gap > control.Tolerance))
            {
                return best with { Gap = gap, ZeroLoss = zeroLoss, Iterations = iterations, Converged = gap <= control.Tolerance };
            }

            // The plain update never raises the objective, so it takes over from an extrapolation that did.
            levels = improved && last is not null ? Extrapolate(last, fixedLevels, fitted) : best.NoiseLevels!;
            tolerance = Math.Max(TightestTolerance, Math.Min(tolerance / (fixedLevels.Iterations == 0 ? 10 : 1), 1e-3 * gap * zeroLoss / fixedLevels.ZeroLoss));
            start = last = fixedLevels;
        }
    }

    public void Dispose() => inner.Dispose();

    /// <summary>A task whose labels are all 0 still needs a positive floor, and borrows the scale of the others.</summary>
    private static double[] Floors(Problem problem, double fraction)
    {
        double largest = problem.TargetNorms.Max() > 0 ? problem.TargetNorms.Max() : 1;
        return [.. problem.TargetNorms.Select(norm => fraction * (norm > 0 ? norm : 1e-3 * largest))];
    }

    private static double Loss(double[] residualNorms, double[] levels) => residualNorms.Zip(levels, (norm, level) => ((norm * norm / level) + level) / 2).Sum();

    /// <summary>
    /// On a fixed support the Lasso's squared residual is a straight line in σ², so two rounds tell where it meets σ².
    /// The move goes at least as far as the plain update, in the same direction.
    /// </summary>
    private double[] Extrapolate(Solution earlier, Solution later, double[] fitted) => [.. fitted.Select((plain, task) =>
    {
        static double Square(double value) => value * value;
        double level = later.Objective.Noise![task], norm = later.ResidualNorms[task];
        double slope = (Square(norm) - Square(earlier.ResidualNorms[task])) / (Square(level) - Square(earlier.Objective.Noise![task]));
        slope = double.IsNaN(slope) ? 0 : Math.Clamp(slope, 0, 0.999);
        double meeting = Math.Sqrt(Math.Max(0, Square(level) + ((Square(norm) - Square(level)) / (1 - slope))));
        return Math.Max(_floors[task], Math.Clamp(meeting, Math.Min(plain, level / LargestFactor), Math.Max(plain, level * LargestFactor)));
    })];

    /// <summary>At the optimum a task's dual vector has length 1, or at most 1 if its noise level is at the floor.</summary>
    private double[] OnUnitBall(Solution solution, double[] fitted)
    {
        double[] dual = [.. solution.Dual];
        for (int task = 0; task < problem.Tasks; task++)
        {
            Span<double> vector = dual.AsSpan(task * problem.Rows, problem.Rows);
            double norm = Math.Sqrt(vector.ToArray().Sum(value => value * value));
            if (norm > 1 || (norm > 0 && fitted[task] > _floors[task]))
            {
                System.Numerics.Tensors.TensorPrimitives.Divide<double>(vector, norm, vector);
            }
        }

        return dual;
    }
}
