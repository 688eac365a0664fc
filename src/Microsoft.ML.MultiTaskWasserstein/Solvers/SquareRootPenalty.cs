namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// <c>β Σ f sqrt(magnitude)</c>, where a magnitude is one weight's or, for the multi-level Lasso, the sum of a feature's
/// over all tasks. It is concave, so its tangent at any point is a weighted ℓ1 term that lies above it.
/// </summary>
internal sealed class SquareRootPenalty
{
    private readonly int _tasks;
    private readonly bool _pooled;
    private readonly double[] _curvatures;
    private readonly double _smallestMagnitude;

    /// <param name="problem">The losses.</param>
    /// <param name="pooled">Whether a feature has one root for all tasks.</param>
    /// <param name="noise">The zero model's noise levels, or null for 1.</param>
    public SquareRootPenalty(Problem problem, bool pooled, double[]? noise)
    {
        (_tasks, _pooled, _smallestMagnitude) = (problem.Tasks, pooled, 1e-24 * problem.WeightUnit);
        double[] curvatures = [.. problem.SquaredNorms.Download().Select((norm, index) => norm / (noise?[index / problem.Features] ?? 1))];
        _curvatures = pooled ? [.. Pool(curvatures).Select(sum => sum / _tasks)] : curvatures;
    }

    public static double[] SumOverTasks(double[] values, int tasks)
    {
        double[] sums = new double[values.Length / tasks];
        for (int task = 0; task < tasks; task++)
        {
            System.Numerics.Tensors.TensorPrimitives.Add<double>(sums, values.AsSpan(task * sums.Length, sums.Length), sums);
        }

        return sums;
    }

    /// <summary>The strength from which a weight with these pulls has no local minimum but 0: <c>4 (|v| / 3)^1.5 / sqrt(L)</c>.</summary>
    public double LargestUsefulStrength(double[] pulls, double[]? factors) => pulls
        .Select((pull, index) => 4 * Math.Pow(pull / 3, 1.5) / Math.Sqrt(_curvatures[index % _curvatures.Length]) / (factors?[index] ?? 1))
        .Where(double.IsFinite).DefaultIfEmpty().Max() * (_pooled ? Math.Sqrt(_tasks) : 1);

    public double Value(Objective objective, double[] magnitudes)
    {
        double[] pooled = Pool(magnitudes);
        double sum = 0;
        for (int index = 0; index < pooled.Length; index++)
        {
            sum += (objective.L1Factors?[index] ?? 1) * Math.Sqrt(pooled[index]);
        }

        return sum * (objective.L1 ?? 0);
    }

    /// <summary>The tangent at given magnitudes.</summary>
    public Objective TangentAt(Objective objective, double[] magnitudes) => Tangent(objective, Pool(magnitudes));

    /// <summary>
    /// The tangent at a multiple of <c>(βf / L)^(2/3)</c>, the smallest weight worth keeping on an orthogonal design.
    /// Unlike a tangent at 1, it does not depend on the data's units.
    /// </summary>
    public Objective FirstTangent(Objective objective, double multiple) => Tangent(objective, [.. _curvatures.Select((curvature, index) =>
        curvature > 0 ? multiple * Math.Pow((objective.L1 ?? 0) * (objective.L1Factors?[index] ?? 1) / curvature, 2.0 / 3) : 0)]);

    private Objective Tangent(Objective objective, double[] magnitudes)
    {
        double[] factors = new double[magnitudes.Length * (_pooled ? _tasks : 1)];
        for (int index = 0; index < factors.Length; index++)
        {
            factors[index] = (objective.L1Factors?[index] ?? 1) / (2 * Math.Sqrt(Math.Max(magnitudes[index % magnitudes.Length], _smallestMagnitude)));
        }

        return objective with { L1Factors = factors };
    }

    private double[] Pool(double[] values) => _pooled ? SumOverTasks(values, _tasks) : values;
}
