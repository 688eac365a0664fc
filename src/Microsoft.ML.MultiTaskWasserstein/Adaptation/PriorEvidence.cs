using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Adaptation;

/// <summary>
/// Lets a task's rows say how much it differs. Under a <see cref="TaskPrior"/> and Gaussian noise, their residuals r
/// are normal with a covariance C, so each choice of variances has the log evidence <c>−(rᵀC⁻¹r + log det C) / 2</c>.
/// </summary>
internal static class PriorEvidence
{
    /// <summary>
    /// The factors on an expected variance that are tried. A step of ten costs <see cref="Surprise"/>.
    /// </summary>
    private static readonly double[] Wide = [0.01, 0.1, 1, 10, 100, 1e4];
    private static readonly double[] Narrow = [0.1, 1, 10];
    private static readonly double[] OfNoise = [0.3, 1, 3];

    /// <summary>In nats.</summary>
    private const double Surprise = 1;

    /// <summary>The geometric means of the variances under their evidence.</summary>
    /// <param name="kernels">See <see cref="TaskPrior.Kernels"/>.</param>
    /// <param name="residuals">Of the starting model on those rows.</param>
    /// <param name="weights">A row's noise variance is divided by its weight.</param>
    /// <param name="expected">What the variances are thought to be beforehand.</param>
    /// <param name="noise">Likewise for the noise.</param>
    public static (PriorVariances Variances, double Noise) Weigh(
        double[][][] kernels,
        double[] residuals,
        double[] weights,
        PriorVariances expected,
        double noise
    )
    {
        (PriorVariances, double) Apply(double[] factors) =>
            (
                new(
                    factors[0] * expected.Free,
                    factors[1] * expected.Bias,
                    factors[2] * expected.Slope,
                    factors[3] * expected.Alike
                ),
                factors[4] * noise
            );

        double[][] grid =
        [
            .. from free in Wide
            from bias in Wide
            from slope in Narrow
            from alike in Narrow
            from own in OfNoise
            select new[] { free, bias, slope, alike, own },
        ];
        double[] chances = Array.ConvertAll(grid, factors =>
        {
            (PriorVariances variances, double own) = Apply(factors);
            double evidence =
                -Innovations(kernels, residuals, weights, variances, own)
                    .Sum(row => (row.Miss * row.Miss / row.Variance) + Math.Log(row.Variance)) / 2;
            return evidence - (Surprise * factors.Sum(factor => Math.Abs(Math.Log10(factor))));
        });
        double largest = chances.Max();
        chances = Array.ConvertAll(chances, log => Math.Exp(log - largest));
        double total = chances.Sum();
        return Apply([
            .. grid[0]
                .Select(
                    (_, which) =>
                        Math.Exp(grid.Zip(chances, (row, chance) => chance * Math.Log(row[which])).Sum() / total)
                ),
        ]);
    }

    /// <summary>
    /// For each row, by how much the rows before it fail to predict it, and the variance that they expect of that.
    /// These are the steps of a Cholesky factorisation of C.
    /// </summary>
    public static (double Miss, double Variance)[] Innovations(
        double[][][] kernels,
        double[] residuals,
        double[] weights,
        PriorVariances variances,
        double noise
    )
    {
        int count = residuals.Length;
        var result = new (double Miss, double Variance)[count];
        (double[][] factor, double[] whitened) = (new double[count][], new double[count]);
        for (int row = 0; row < count; row++)
        {
            double[] line = factor[row] = new double[count];
            for (int column = 0; column <= row; column++)
            {
                double entry =
                    (variances.Free * kernels[0][row][column])
                    + (variances.Bias * kernels[1][row][column])
                    + (variances.Slope * kernels[2][row][column])
                    + (variances.Alike * kernels[3][row][column])
                    - VectorMath.Dot(line, factor[column]);
                if (column == row)
                {
                    result[row] = (
                        residuals[row] - VectorMath.Dot(line, whitened),
                        Math.Max(0, entry) + (noise / weights[row])
                    );
                }

                line[column] = column == row ? Math.Sqrt(result[row].Variance) : entry / factor[column][column];
            }

            whitened[row] = result[row].Miss / line[row];
        }

        return result;
    }
}
