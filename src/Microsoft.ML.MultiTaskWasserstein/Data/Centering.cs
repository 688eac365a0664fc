using System.Runtime.CompilerServices;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>What is subtracted from, and multiplied into, the features of one design, learnt from that design's rows alone.</summary>
/// <param name="Means">The weighted means; 0 without an intercept.</param>
/// <param name="Scales">One over the weighted deviations; 1 without standardising, and for a constant column.</param>
/// <param name="RowShares">Each row's example weight over the total.</param>
internal sealed record Centering(double[] Means, double[] Scales, double[] RowShares)
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Centering Learn(Dataset data, int[] rows, bool center, bool standardize)
    {
        double total = rows.Sum(row => data.Weights[row]);
        double[] shares = Array.ConvertAll(rows, row => data.Weights[row] / total);
        double[] means = new double[data.FeatureCount], scales = new double[data.FeatureCount];

        // Averaging differences from the first row gives a constant column its exact value, and so exact zeros.
        for (int index = 0; center && index < rows.Length; index++)
        {
            float[] first = data.Features[rows[0]], features = data.Features[rows[index]];
            double share = shares[index], offset = index == rows.Length - 1 ? 1 : 0;
            for (int feature = 0; feature < means.Length; feature++)
            {
                means[feature] += (share * ((double)features[feature] - first[feature])) + (offset * first[feature]);
            }
        }

        for (int index = 0; standardize && index < rows.Length; index++)
        {
            float[] features = data.Features[rows[index]];
            for (int feature = 0; feature < scales.Length; feature++)
            {
                double deviation = features[feature] - means[feature];
                scales[feature] += shares[index] * deviation * deviation;
            }
        }

        return new(means, Array.ConvertAll(scales, variance => variance > 0 ? 1 / Math.Sqrt(variance) : 1), shares);
    }

    public double MeanOf(float[] labels) => labels.Length == 0 ? 0 : labels[0] + labels.Select((label, index) => RowShares[index] * ((double)label - labels[0])).Sum();

    /// <summary>Writes a run of the design's rows, centred and scaled, feature by feature with <paramref name="stride"/> between features.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public unsafe void WriteColumns(Dataset data, int[] rows, int first, int count, double* columns, long stride)
    {
        // A narrow band of features keeps the cache lines being written in the cache from one row to the next.
        const int Band = 128;
        double[] roots = Array.ConvertAll(RowShares[first..(first + count)], Math.Sqrt);
        fixed (double* means = Means, scales = Scales)
        {
            for (int left = 0; left < Means.Length; left += Band)
            {
                int right = Math.Min(left + Band, Means.Length);
                for (int row = 0; row < count; row++)
                {
                    float[] features = data.Features[rows[first + row]];
                    double root = roots[row];
                    double* cell = columns + (left * stride) + row;
                    for (int feature = left; feature < right; feature++, cell += stride)
                    {
                        *cell = (features[feature] - means[feature]) * scales[feature] * root;
                    }
                }
            }
        }
    }
}
