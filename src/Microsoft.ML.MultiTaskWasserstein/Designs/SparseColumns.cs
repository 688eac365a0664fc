using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// Sparse matrices in compressed column form, on the host. Column j of
/// matrix m is the entries from <c>Starts[j · Matrices + m]</c> up to <c>Ends[j · Matrices + m]</c>. Since a column
/// names both of its ends, a selection of columns can share the entries instead of copying them.
/// </summary>
/// <param name="Matrices">See <see cref="IDesign.Matrices"/>.</param>
/// <param name="Starts">Each column's first entry.</param>
/// <param name="Ends">One past each column's last entry.</param>
/// <param name="RowIndices">Each entry's row within its own response.</param>
/// <param name="Values">Each entry's value.</param>
internal sealed unsafe record SparseColumns(int Matrices, int[] Starts, int[] Ends, int[] RowIndices, double[] Values)
{
    public int Features => Starts.Length / Matrices;

    public long CountEntries()
    {
        long count = 0;
        for (int column = 0; column < Starts.Length; column++)
        {
            count += Ends[column] - Starts[column];
        }

        return count;
    }

    /// <summary>The index of a response's column in <see cref="Starts"/> and <see cref="Ends"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int ColumnOf(int response, int feature) =>
        Matrices == 1 ? feature : (feature * Matrices) + (response < Matrices ? response : response % Matrices);

    /// <param name="features">One list for all responses, or one for each, laid end to end.</param>
    /// <param name="count">The length of a list.</param>
    public SparseColumns Select(int[] features, int count)
    {
        int lists = features.Length / count;
        int matrices = Math.Max(lists, Matrices);
        int[] starts = new int[matrices * count];
        int[] ends = new int[starts.Length];
        for (int index = 0, at = 0; index < count; index++)
        {
            for (int response = 0; response < matrices; response++, at++)
            {
                int column = ColumnOf(response, features[(lists == 1 ? 0 : response * count) + index]);
                (starts[at], ends[at]) = (Starts[column], Ends[column]);
            }
        }

        return new(matrices, starts, ends, RowIndices, Values);
    }

    /// <summary>The inner product of a column with one response's rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Dot(int column, double* vector)
    {
        fixed (int* rows = RowIndices)
        {
            fixed (double* values = Values)
            {
                // Four sums let the processor overlap the additions.
                double a = 0;
                double b = 0;
                double c = 0;
                double d = 0;
                nint at = Starts[column];
                nint end = Ends[column];
                for (; at + 4 <= end; at += 4)
                {
                    a += values[at] * vector[rows[at]];
                    b += values[at + 1] * vector[rows[at + 1]];
                    c += values[at + 2] * vector[rows[at + 2]];
                    d += values[at + 3] * vector[rows[at + 3]];
                }

                for (; at < end; at++)
                {
                    a += values[at] * vector[rows[at]];
                }

                return a + b + (c + d);
            }
        }
    }

    /// <summary>Adds a multiple of a column to one response's rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddTo(int column, double factor, double* vector)
    {
        fixed (int* rows = RowIndices)
        {
            fixed (double* values = Values)
            {
                // A column names each row once, so a pair can be read before either is written.
                nint at = Starts[column];
                nint end = Ends[column];
                for (; at + 2 <= end; at += 2)
                {
                    double* first = vector + rows[at];
                    double* second = vector + rows[at + 1];
                    (*first, *second) = (*first + (factor * values[at]), *second + (factor * values[at + 1]));
                }

                if (at < end)
                {
                    vector[rows[at]] += factor * values[at];
                }
            }
        }
    }

    /// <summary>The same, with each row's entry multiplied by that row's mask.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddTo(int column, double factor, double* vector, double* mask)
    {
        fixed (int* rows = RowIndices)
        fixed (double* values = Values)
        {
            for (nint at = Starts[column], end = Ends[column]; at < end; at++)
            {
                vector[rows[at]] += factor * values[at] * mask[rows[at]];
            }
        }
    }

    /// <summary>
    /// Adds one response's XᵀWX to a matrix [features, features]. It is a sum of one outer product for each row, and a
    /// row has few entries, so the columns are first sorted into rows.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddGram(int response, ReadOnlySpan<double> rowWeights, double* gram)
    {
        int features = Features;
        int[] rowStarts = new int[rowWeights.Length + 1];
        for (int feature = 0; feature < features; feature++)
        {
            foreach (
                int row in RowIndices.AsSpan(Starts[ColumnOf(response, feature)]..Ends[ColumnOf(response, feature)])
            )
            {
                rowStarts[row + 1]++;
            }
        }

        for (int row = 0; row < rowWeights.Length; row++)
        {
            rowStarts[row + 1] += rowStarts[row];
        }

        // Each entry joins its row, and meets those that joined before it. That fills the lower triangle.
        int[] rowEnds = rowStarts[..^1];
        var byRow = new (int Feature, double Value)[rowStarts[^1]];
        for (int feature = 0; feature < features; feature++)
        {
            double* line = gram + ((long)feature * features);
            for (int at = Starts[ColumnOf(response, feature)], end = Ends[ColumnOf(response, feature)]; at < end; at++)
            {
                int row = RowIndices[at];
                byRow[rowEnds[row]++] = (feature, Values[at]);
                double weighted = Values[at] * rowWeights[row];
                foreach ((int other, double value) in byRow.AsSpan(rowStarts[row]..rowEnds[row]))
                {
                    line[other] += weighted * value;
                }
            }

            for (int other = 0; other < feature; other++)
            {
                gram[((long)other * features) + feature] = line[other];
            }
        }
    }
}
