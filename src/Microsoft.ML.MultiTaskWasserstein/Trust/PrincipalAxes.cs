using System.Numerics.Tensors;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Trust;

/// <summary>
/// The first principal axes of some rows, found from their inner products alone. An axis is a combination of the rows.
/// </summary>
internal sealed class PrincipalAxes
{
    /// <summary>Axes that the power method has not told apart by then have about the same variance.</summary>
    private const int PowerSteps = 8;

    /// <summary>Smaller fractions of the total variance are lost when an axis is rounded to single precision.</summary>
    private const double LeastVariance = 1e-6;

    /// <param name="products">Of the centred rows with each other.</param>
    /// <param name="count">The most axes.</param>
    /// <param name="features">The length of a row.</param>
    public PrincipalAxes(double[][] products, int count, int features)
    {
        int rows = products.Length;
        double total = Enumerable.Range(0, rows).Sum(row => products[row][row]) / rows;
        var random = new Random(0);
        List<double[]> coordinates = [];
        while (Combinations.Count < count)
        {
            double[] along = [.. products.Select(_ => random.NextDouble() - 0.5)];
            double[] axis = along;
            for (int step = 0; step < PowerSteps; step++)
            {
                axis = along;

                // Gram-Schmidt among the features, twice, as the first pass leaves the rounding of the larger axes.
                for (int earlier = 0; earlier < 2 * coordinates.Count; earlier++)
                {
                    int other = earlier % coordinates.Count;
                    VectorMath.AddScaled(axis, -VectorMath.Dot(axis, coordinates[other]), Combinations[other]);
                }

                along = Array.ConvertAll(products, row => VectorMath.Dot(row, axis));
                double length = Math.Sqrt(VectorMath.Dot(axis, along));
                TensorPrimitives.Divide(axis, length, axis);
                TensorPrimitives.Divide(along, length, along);
            }

            if (!(VectorMath.Dot(along, along) / rows > LeastVariance * total))
            {
                break;
            }

            Combinations.Add(axis);
            coordinates.Add(along);
        }

        double[] variances = [.. coordinates.Select(along => VectorMath.Dot(along, along) / rows)];
        double rest = Math.Max(0, total - variances.Sum()) + (LeastVariance * (total > 0 ? total : 1));
        Variances = [.. variances.Select(variance => variance + (rest / features)), rest];
    }

    /// <summary>For each axis, the factor on each row.</summary>
    public List<double[]> Combinations { get; } = [];

    /// <inheritdoc cref="RowCloud.Variances"/>
    public double[] Variances { get; }
}
