using System.Numerics.Tensors;
using Microsoft.ML.MultiTaskWasserstein.Compute;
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

    /// <summary>
    /// The scores of each fold's held-out rows in turn, by that fold's copy of the outputs. A task that is held out
    /// whole is scored as an unseen one would be: by the mean of the others.
    /// </summary>
    public float[] Score(Dataset[] training, Dataset[] heldOut)
    {
        double[][] all = Weights();
        float[] OfFold(Dataset data, int fold)
        {
            Range copy = (fold * data.Responses)..((fold + 1) * data.Responses);
            (double[][] weights, double[] biases, int tasks) = (all[copy], Biases[copy], data.Tasks.Length);
            int[] seen =
            [
                .. Enumerable.Range(0, tasks).Where(task => data.Tasks[task].Rows.Any(row => data.Weights[row] > 0)),
            ];
            for (int first = 0; first < weights.Length && seen.Length > 0 && seen.Length < tasks; first += tasks)
            {
                double[] mean = new double[data.FeatureCount];
                Array.ForEach(seen, task => VectorMath.AddScaled(mean, 1.0 / seen.Length, weights[first + task]));
                double bias = seen.Average(task => biases[first + task]);
                foreach (int task in Enumerable.Range(0, tasks).Except(seen))
                {
                    (weights[first + task], biases[first + task]) = (mean, bias);
                }
            }

            return heldOut[fold].Score(weights, biases);
        }

        return [.. training.SelectMany(OfFold)];
    }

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
