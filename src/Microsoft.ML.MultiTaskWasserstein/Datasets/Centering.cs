using System.Runtime.CompilerServices;

namespace Microsoft.ML.MultiTaskWasserstein.Datasets;

/// <summary>
/// What is subtracted from, and multiplied into, the features of one design, learnt from that design's rows alone.
/// </summary>
/// <param name="Means">The weighted means; 0 without an intercept.</param>
/// <param name="Scales">One over the weighted deviations; 1 without standardising, and for a constant column.</param>
/// <param name="RowShares">Each row's example weight over the total.</param>
internal sealed record Centering(double[] Means, double[] Scales, double[] RowShares)
{
    public static Centering Learn(Dataset data, int[] rows, bool center, bool standardize)
    {
        double total = rows.Sum(row => data.Weights[row]);
        double[] shares = Array.ConvertAll(rows, row => data.Weights[row] / total);
        double[] means = new double[data.FeatureCount];
        if (center && rows.Length > 0)
        {
            // Averaging differences from the first row gives a constant column its exact value, and so exact zeros.
            double[] first = Array.ConvertAll(
                data.Features[rows[0]].Slice(0, new float[means.Length]).ToArray(),
                value => (double)value
            );
            means = MeanDeviations(data, rows, shares, first, squared: false);
            System.Numerics.Tensors.TensorPrimitives.Add<double>(means, first, means);
        }

        double[] variances = standardize
            ? MeanDeviations(data, rows, shares, means, squared: true)
            : new double[means.Length];
        return new(means, Array.ConvertAll(variances, variance => variance > 0 ? 1 / Math.Sqrt(variance) : 1), shares);
    }

    public double MeanOf(float[] labels) =>
        labels.Length == 0
            ? 0
            : labels[0] + labels.Select((label, index) => RowShares[index] * ((double)label - labels[0])).Sum();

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
            if (features is null)
            {
                for (int feature = 0; feature < values.Length; feature++)
                {
                    double deviation = values[feature] - centers[feature];
                    sums[feature] += share * (squared ? deviation * deviation : deviation);
                }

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
