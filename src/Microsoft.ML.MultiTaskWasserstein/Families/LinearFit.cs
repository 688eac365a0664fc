using System.Numerics.Tensors;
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
    /// <summary>What the solution's weights have been multiplied by in each response, or null for 1.</summary>
    public double[]? Factors { get; private init; }

    /// <summary>The sum of both parts.</summary>
    public double[][] Weights() => Background is null ? Sparse : Add(Sparse, null, Background);

    /// <summary>A part of the solution's weights, on the scale of <see cref="Sparse"/>.</summary>
    public double[][] ToOriginalUnits(double[] part) => Scaled(Prepared.ToOriginalUnits(part), Factors);

    /// <summary>This model with each response's scores multiplied.</summary>
    public LinearFit Times(double[] factors) =>
        this with
        {
            Sparse = Scaled(Sparse, factors),
            Background = Background is null ? null : Scaled(Background, factors),
            Biases = [.. Biases.Zip(factors, (bias, factor) => bias * factor)],
            Factors = [.. factors.Select((factor, response) => factor * (Factors?[response] ?? 1))],
        };

    /// <summary>This model plus a multiple of another in each response. The gap is the worse of the two.</summary>
    public LinearFit Plus(double[] factors, Addend other) =>
        this with
        {
            Solution = Solution with
            {
                Gap = Math.Max(Solution.Gap, other.Gap),
                Converged = Solution.Converged && other.Converged,
                Iterations = Solution.Iterations + other.Iterations,
            },
            Sparse = other.IsSparse ? Add(Sparse, factors, other.Weights) : Sparse,
            Background = other.IsSparse ? Background : Add(WithBackground().Background!, factors, other.Weights),
            Biases = [.. Biases.Select((bias, response) => bias + (factors[response] * other.Biases[response]))],
        };

    /// <summary>This model with a background of zeros, if it has none.</summary>
    public LinearFit WithBackground() =>
        this with
        {
            Background = Background ?? Array.ConvertAll(Sparse, own => new double[own.Length]),
        };

    public Addend AsAddend(bool isSparse) =>
        new(Weights(), Biases, isSparse, Solution.Gap, Solution.Iterations, Solution.Converged);

    private static double[][] Scaled(double[][] weights, double[]? factors) =>
        factors is null ? weights : Add(Array.ConvertAll(weights, own => new double[own.Length]), factors, weights);

    private static double[][] Add(double[][] first, double[]? factors, double[][] second)
    {
        double[][] sums = Array.ConvertAll(first, own => new double[own.Length]);
        for (int response = 0; response < sums.Length; response++)
        {
            TensorPrimitives.MultiplyAdd<double>(
                second[response],
                factors?[response] ?? 1,
                first[response],
                sums[response]
            );
        }

        return sums;
    }

    /// <summary>A model that is added to another: to its sparse part, or else to its background.</summary>
    public sealed record Addend(
        double[][] Weights,
        double[] Biases,
        bool IsSparse,
        double Gap,
        int Iterations,
        bool Converged
    );
}
