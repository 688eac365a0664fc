using Microsoft.ML.Data;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>
/// ML.NET's predictors sum in single precision, so features far from 0 would cancel against the bias and leave
/// rounding. Such features are first brought near 0 by a stock min-max normaliser, fitted on two made-up rows.
/// </summary>
internal static class FeatureShift
{
    public const string Column = "MultiTask.Shifted";

    /// <summary>The shift is used once the products at the center are this many times the labels' spread.</summary>
    private const double Cancellation = 300;

    /// <summary>The center to keep with a model, or null if it can be scored as it is.</summary>
    public static float[]? CenterIfNeeded(double[][] weights, double[] center, double[] labelSpreads)
    {
        bool Cancels(double[] row, double spread)
        {
            double sum = 0;
            for (int feature = 0; feature < row.Length; feature++)
            {
                sum += Math.Abs(row[feature] * center[feature]);
            }

            return sum > Cancellation * spread;
        }

        return weights.Zip(labelSpreads, Cancels).Any(cancels => cancels)
            ? Array.ConvertAll(center, value => (float)value)
            : null;
    }

    /// <summary>A transformer that writes <c>(features − center) / Widths</c> to <see cref="Column"/>.</summary>
    public static (ITransformer Transformer, double[] Widths) Build(MLContext ml, string features, float[] center)
    {
        // The second row lies the center's own size above it, which makes the width exact in single precision.
        float[] far = Array.ConvertAll(center, value => value > 0 ? 2 * value
            : value < 0 ? 0
            : 1);
        SchemaDefinition definition = SchemaDefinition.Create(typeof(Row));
        definition[0].ColumnName = features;
        definition[0].ColumnType = new VectorDataViewType(NumberDataViewType.Single, center.Length);
        IDataView rows = ml.Data.LoadFromEnumerable([new Row(center), new Row(far)], definition);
        return (
            ml.Transforms.NormalizeMinMax(Column, features, fixZero: false).Fit(rows),
            [.. far.Zip(center, (high, low) => (double)high - low)]
        );
    }

    private sealed record Row(float[] Values);
}
