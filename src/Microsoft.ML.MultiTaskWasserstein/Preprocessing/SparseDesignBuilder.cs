using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// Makes a sparse design. Centring and scaling are left to a <see cref="WeightedDesign"/>, except in
/// columns that are far from zero, such as a constant or a date among sparse features: subtracting their means after
/// each product would cancel most digits. Such a column is more than half full, so it is stored whole and centred.
/// </summary>
internal sealed class SparseDesignBuilder
{
    private readonly Dataset _data;
    private readonly Normalization _normalization;
    private readonly int _matrices;

    // For each column, indexed as in SparseColumns: whether it is stored whole and centred.
    private readonly bool[] _isWhole;

    private SparseDesignBuilder(Dataset data, Normalization normalization)
    {
        (_data, _normalization, _matrices) = (data, normalization, normalization.Centerings.Length);
        _isWhole = new bool[_matrices * data.FeatureCount];
    }

    /// <summary>The design, and for each matrix what has been subtracted from its features.</summary>
    public static (IStorage Design, double[][] Offsets) Build(
        Dataset data,
        Normalization normalization,
        RowLayout layout
    )
    {
        var builder = new SparseDesignBuilder(data, normalization);
        SparseColumns columns = builder.Allocate();
        layout.Compute.For(builder._matrices, normalization.Work, matrix => builder.Fill(columns, matrix));
        double[] Offsets(Centering centering, int matrix) =>
            [
                .. centering.Means.Select(
                    (mean, feature) => builder._isWhole[columns.ColumnOf(matrix, feature)] ? mean : 0
                ),
            ];
        return (new SparseDesign(columns, layout), [.. normalization.Centerings.Select(Offsets)]);
    }

    /// <summary>
    /// Counts each column's entries and allocates them. The columns are still empty: each ends where it starts.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private SparseColumns Allocate()
    {
        Dataset data = _data;
        int[] counts = new int[_isWhole.Length];
        int[] starts = new int[counts.Length];
        double[] filledFractions = new double[counts.Length];
        for (int matrix = 0; matrix < _matrices; matrix++)
        {
            (int[] rows, double[] fractions) =
                (data.Tasks[matrix].Rows, _normalization.Centerings[matrix].RowFractions);
            for (int row = 0; row < rows.Length; row++)
            {
                FeatureRow features = data.Features[rows[row]];
                for (int at = 0; at < features.Values.Length; at++)
                {
                    int column = (features.FeatureAt(at) * _matrices) + matrix;
                    int isEntry = features.Values[at] != 0 ? 1 : 0;
                    counts[column] += isEntry;
                    filledFractions[column] += isEntry * fractions[row];
                }
            }
        }

        long total = 0;
        for (int column = 0; column < counts.Length; column++)
        {
            (int feature, int matrix) = Math.DivRem(column, _matrices);
            _isWhole[column] = filledFractions[column] > 0.5 && _normalization.Centerings[matrix].Means[feature] != 0;
            starts[column] = (int)total;
            total += _isWhole[column] ? data.Tasks[matrix].Rows.Length : counts[column];
        }

        Limits.CheckBytes(
            12.0 * total,
            Invariant($"Storing {total} non-zero values"),
            "Train on fewer rows or features."
        );
        return new(_matrices, starts, [.. starts], new int[total], new double[total]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Fill(SparseColumns columns, int matrix)
    {
        (Dataset data, Centering centering) = (_data, _normalization.Centerings[matrix]);
        int[] rows = data.Tasks[matrix].Rows;
        double[] roots = Array.ConvertAll(centering.RowFractions, Math.Sqrt);

        // A whole column first gets every row as if its value were 0, and the stored values then overwrite theirs.
        for (int feature = 0; feature < data.FeatureCount; feature++)
        {
            for (int column = columns.ColumnOf(matrix, feature), row = 0; _isWhole[column] && row < rows.Length; row++)
            {
                int place = columns.Ends[column]++;
                (columns.RowIndices[place], columns.Values[place]) = (row, -centering.Means[feature] * roots[row]);
            }
        }

        for (int row = 0; row < rows.Length; row++)
        {
            FeatureRow features = data.Features[rows[row]];
            for (int at = 0; at < features.Values.Length; at++)
            {
                int feature = features.FeatureAt(at);
                int column = columns.ColumnOf(matrix, feature);
                if (_isWhole[column])
                {
                    columns.Values[columns.Starts[column] + row] =
                        (features.Values[at] - centering.Means[feature]) * roots[row];
                }
                else if (features.Values[at] != 0)
                {
                    int place = columns.Ends[column]++;
                    (columns.RowIndices[place], columns.Values[place]) = (row, features.Values[at] * roots[row]);
                }
            }
        }
    }
}
