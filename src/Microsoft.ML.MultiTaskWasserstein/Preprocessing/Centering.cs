using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// What is subtracted from, and multiplied into, the features under one weighting of a task's rows.
/// </summary>
/// <param name="Means">The weighted means; 0 without an intercept.</param>
/// <param name="Variances">The weighted mean squares around them. That of a constant column is exactly 0.</param>
/// <param name="Scales">
/// One over the weighted deviations; 1 without standardising, and for a constant column. A column that is constant but
/// for rounding has 0, which makes it exactly so.
/// </param>
/// <param name="RowFractions">Each row's weight over the total.</param>
/// <param name="TotalWeight">That total.</param>
internal sealed record Centering(
    double[] Means,
    double[] Variances,
    double[] Scales,
    double[] RowFractions,
    double TotalWeight
)
{
    /// <summary>
    /// The largest gap between neighbouring numbers in single precision, as a fraction of their size. Values that
    /// deviate from their mean by no more differ only in their last bit.
    /// </summary>
    private const double LastBit = 1.0 / (1 << 23);

    public static Centering Learn(Dataset data, int[] rows, double[] weights, Preparation preparation)
    {
        double total = weights.Sum();
        double[] fractions = Array.ConvertAll(weights, weight => weight > 0 ? weight / total : 0);

        // Deviations from the heaviest row give a constant column its exact value, and so exact zeros. That row is
        // within √rows deviations of the mean, so taking the mean's square off theirs loses few digits.
        double[] means = new double[data.FeatureCount];
        if (preparation.FitIntercept && total > 0)
        {
            FeatureRow heaviest = data.Features[rows[Array.IndexOf(fractions, fractions.Max())]];
            TensorPrimitives.ConvertChecked<float, double>(heaviest.Slice(0, new float[means.Length]), means);
        }

        (double[] shifts, double[] variances) = MeanDeviations(data, rows, fractions, means);
        for (int feature = 0; feature < means.Length && preparation.FitIntercept; feature++)
        {
            means[feature] += shifts[feature];
            variances[feature] = Math.Max(0, variances[feature] - (shifts[feature] * shifts[feature]));
        }

        double[] scales = new double[means.Length];
        for (int feature = 0; feature < scales.Length; feature++)
        {
            double deviation = Math.Sqrt(variances[feature]);
            bool isRounding = deviation > 0 && deviation <= LastBit * Math.Abs(means[feature]);
            variances[feature] = isRounding ? 0 : variances[feature];
            scales[feature] =
                isRounding ? 0
                : preparation.Standardize && deviation > 0 ? 1 / deviation
                : 1;
        }

        return new(means, variances, scales, fractions, total);
    }

    /// <summary>The centering of all tasks' rows together, in the tasks' order.</summary>
    public static Centering OfAllRows(Dataset data, Preparation preparation)
    {
        int[] rows = data.RowsByTask();
        return Learn(data, rows, Array.ConvertAll(rows, row => data.Weights[row]), preparation);
    }

    /// <summary>The weighted mean of some labels; NaN if no row has any weight.</summary>
    public double MeanOf(float[] labels)
    {
        int first = Array.FindIndex(RowFractions, fraction => fraction > 0);
        double sum = 0;
        for (int index = 0; index < labels.Length; index++)
        {
            sum += RowFractions[index] > 0 ? RowFractions[index] * ((double)labels[index] - labels[first]) : 0;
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
    /// The weighted mean of each feature's difference from a center, and of its square, in time that follows the stored
    /// values.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (double[], double[]) MeanDeviations(Dataset data, int[] rows, double[] fractions, double[] centers)
    {
        // The zeros that sparse rows leave out all deviate alike, so only their fraction of the weight is needed: that
        // of the sparse rows, less that of those which do store the feature. Both sums run in the same order, so they
        // cancel exactly for a feature that every row stores.
        double[] sums = new double[centers.Length];
        double[] squares = new double[centers.Length];
        double[]? storedFractions = null;
        double sparseFraction = 0;
        for (int index = 0; index < rows.Length; index++)
        {
            (float[] values, int[]? features) = data.Features[rows[index]];
            double fraction = fractions[index];
            if (fraction == 0)
            {
                continue;
            }

            if (features is null)
            {
                VectorMath.AddDeviations(sums, squares, fraction, values, centers);
                continue;
            }

            sparseFraction += fraction;
            storedFractions ??= new double[centers.Length];
            for (int at = 0; at < values.Length; at++)
            {
                double deviation = values[at] - centers[features[at]];
                sums[features[at]] += fraction * deviation;
                squares[features[at]] += fraction * deviation * deviation;
                storedFractions[features[at]] += fraction;
            }
        }

        for (int feature = 0; feature < storedFractions?.Length; feature++)
        {
            double ofZeros = (sparseFraction - storedFractions[feature]) * centers[feature];
            sums[feature] -= ofZeros;
            squares[feature] += ofZeros * centers[feature];
        }

        return (sums, squares);
    }
}
