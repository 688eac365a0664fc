using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// What is subtracted from, and multiplied into, the features under one weighting of a task's rows.
/// </summary>
/// <param name="Means">The weighted means; 0 without an intercept.</param>
/// <param name="Variances">The weighted mean squares around them. That of a constant column is exactly 0.</param>
/// <param name="Scales">One over the weighted deviations; 1 without standardising, and for a constant column.</param>
/// <param name="RowShares">Each row's weight over the total.</param>
/// <param name="TotalWeight">That total.</param>
internal sealed record Centering(
    double[] Means,
    double[] Variances,
    double[] Scales,
    double[] RowShares,
    double TotalWeight
)
{
    public static Centering Learn(Dataset data, int[] rows, double[] weights, Preparation preparation)
    {
        double total = weights.Sum();
        double[] shares = Array.ConvertAll(weights, weight => weight > 0 ? weight / total : 0);
        double[] means = new double[data.FeatureCount];
        if (preparation.FitIntercept && total > 0)
        {
            // Averaging differences from the first row gives a constant column its exact value, and so exact zeros.
            FeatureRow firstRow = data.Features[rows[Array.FindIndex(shares, share => share > 0)]];
            double[] first = new double[means.Length];
            TensorPrimitives.ConvertChecked<float, double>(firstRow.Slice(0, new float[means.Length]), first);
            means = MeanDeviations(data, rows, shares, first, squared: false);
            TensorPrimitives.Add<double>(means, first, means);
        }

        double[] variances = MeanDeviations(data, rows, shares, means, squared: true);
        double[] scales = new double[means.Length];
        for (int feature = 0; feature < scales.Length; feature++)
        {
            scales[feature] = preparation.Standardize && variances[feature] > 0 ? 1 / Math.Sqrt(variances[feature]) : 1;
        }

        return new(means, variances, scales, shares, total);
    }

    /// <summary>Over the rows of all tasks together, in the tasks' order.</summary>
    public static Centering OfAllRows(Dataset data, Preparation preparation)
    {
        int[] rows = data.RowsByTask();
        return Learn(data, rows, Array.ConvertAll(rows, row => data.Weights[row]), preparation);
    }

    /// <summary>The weighted mean of some labels; NaN if no row has any weight.</summary>
    public double MeanOf(float[] labels)
    {
        int first = Array.FindIndex(RowShares, share => share > 0);
        double sum = 0;
        for (int index = 0; index < labels.Length; index++)
        {
            sum += RowShares[index] > 0 ? RowShares[index] * ((double)labels[index] - labels[first]) : 0;
        }

        return first < 0 ? double.NaN : labels[first] + sum;
    }

    /// <summary>The same rows around another center, and at other scales.</summary>
    public Centering Around(double[] center, double[] scales) =>
        this with
        {
            Means = center,
            Scales = scales,
            Variances =
            [
                .. Variances.Select(
                    (variance, feature) =>
                        TotalWeight > 0 ? variance + Math.Pow(Means[feature] - center[feature], 2) : 0
                ),
            ],
        };

    /// <summary>
    /// The weighted mean of each feature's difference from a center, or of its square, in time that follows the stored
    /// values.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] MeanDeviations(Dataset data, int[] rows, double[] shares, double[] centers, bool squared)
    {
        // The zeros that sparse rows leave out all deviate alike, so only their share of the weight is needed: that of
        // the sparse rows, less that of those which do store the feature. Both sums run in the same order, so they
        // cancel exactly for a feature that every row stores.
        double[] sums = new double[centers.Length];
        double[] storedShares = new double[centers.Length];
        double sparseShare = 0;
        for (int index = 0; index < rows.Length; index++)
        {
            (float[] values, int[]? features) = data.Features[rows[index]];
            double share = shares[index];
            if (share == 0)
            {
                continue;
            }

            if (features is null)
            {
                VectorMath.AddDeviations(sums, share, values, centers, squared);
                continue;
            }

            sparseShare += share;
            for (int at = 0; at < values.Length; at++)
            {
                double deviation = values[at] - centers[features[at]];
                sums[features[at]] += share * (squared ? deviation * deviation : deviation);
                storedShares[features[at]] += share;
            }
        }

        for (int feature = 0; sparseShare > 0 && feature < sums.Length; feature++)
        {
            sums[feature] +=
                (sparseShare - storedShares[feature])
                * (squared ? centers[feature] * centers[feature] : -centers[feature]);
        }

        return sums;
    }
}
