using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Solvers;

namespace Microsoft.ML.MultiTaskWasserstein.Families;

/// <summary>A fitted linear model in the user's units.</summary>
/// <param name="Solution">The solver's answer, which holds the sparse part.</param>
/// <param name="Prepared">The problem that it answers.</param>
/// <param name="Sparse">For each response, the weights under the model's own penalty.</param>
/// <param name="Background">The dense weights beside them, if there are any.</param>
/// <param name="Biases">For each response.</param>
internal sealed record LinearFit(
    Solution Solution,
    PreparedProblem Prepared,
    double[][] Sparse,
    double[][]? Background,
    double[] Biases
)
{
    /// <summary>What the solution's weights have been multiplied by.</summary>
    public double Factor { get; private init; } = 1;

    /// <summary>The sum of both parts.</summary>
    public double[][] Weights() => Background is null ? Sparse : Add(Sparse, 1, Background);

    /// <summary>A part of the solution's weights, on the scale of <see cref="Sparse"/>.</summary>
    public double[][] ToOriginalUnits(double[] part) =>
        Prepared.ToOriginalUnits(Array.ConvertAll(part, weight => Factor * weight));

    /// <summary>This model with its scores multiplied.</summary>
    public LinearFit Times(double factor)
    {
        double[] Scaled(double[] values) => Array.ConvertAll(values, value => factor * value);
        return this with
        {
            Sparse = Array.ConvertAll(Sparse, Scaled),
            Background = Background is null ? null : Array.ConvertAll(Background, Scaled),
            Biases = Scaled(Biases),
            Factor = factor * Factor,
        };
    }

    /// <summary>
    /// This model plus a multiple of another, all of which counts as background. The gap is the worse of the two.
    /// </summary>
    public LinearFit Plus(double factor, LinearFit other) =>
        this with
        {
            Solution = Solution with
            {
                Gap = Math.Max(Solution.Gap, other.Solution.Gap),
                Converged = Solution.Converged && other.Solution.Converged,
                Iterations = Solution.Iterations + other.Solution.Iterations,
            },
            Background = Add(
                Background ?? Array.ConvertAll(Sparse, own => new double[own.Length]),
                factor,
                other.Weights()
            ),
            Biases = Add([Biases], factor, [other.Biases])[0],
        };

    public static double[][] Add(double[][] first, double factor, double[][] second) =>
        [.. first.Zip(second, (left, right) => left.Zip(right, (a, b) => a + (factor * b)).ToArray())];
}
