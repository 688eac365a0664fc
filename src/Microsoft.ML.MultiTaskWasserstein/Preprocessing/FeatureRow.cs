using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// The features of one row, stored sparsely if few are not zero. The form depends on the values alone, so dense and
/// sparse input give the same model to the bit.
/// </summary>
/// <param name="Values">All values, or only those that are not zero.</param>
/// <param name="Indices">The features of those values in rising order, or null if all values are there.</param>
internal readonly record struct FeatureRow(float[] Values, int[]? Indices)
{
    /// <summary>A row is stored sparsely if at most one value in this many is not zero.</summary>
    private const int SparseRatio = 4;

    public long Bytes => (Indices is null ? 4L : 8L) * Values.Length;

    /// <summary>
    /// Copies a row of <paramref name="length"/> features. Its indices are ignored if it has all its values.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static FeatureRow Copy(ReadOnlySpan<float> values, ReadOnlySpan<int> indices, int length)
    {
        int count = VectorMath.CountNonZero(values);
        bool isDense = values.Length == length;
        if ((long)count * SparseRatio > length)
        {
            float[] all = isDense ? values.ToArray() : new float[length];
            for (int at = 0; !isDense && at < values.Length; at++)
            {
                all[indices[at]] = values[at];
            }

            return new(all, null);
        }

        (float[] kept, int[] places) = (new float[count], new int[count]);
        for (int at = 0, next = 0; next < count; at++)
        {
            if (values[at] != 0)
            {
                (kept[next], places[next++]) = (values[at], isDense ? at : indices[at]);
            }
        }

        return new(kept, places);
    }

    /// <summary>The feature of the value at a place in <see cref="Values"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int FeatureAt(int place) => Indices is null ? place : Indices[place];

    public bool IsWellFormed(int length) =>
        Values.Length == (Indices?.Length ?? length)
        && VectorMath.AllFinite(Values)
        && (Indices is null || Indices.Prepend(-1).Zip(Indices.Append(length)).All(pair => pair.First < pair.Second));

    public int CountNonZero() => Indices?.Length ?? VectorMath.CountNonZero(Values);

    /// <summary>
    /// The values of as many features as the scratch holds, from <paramref name="first"/> on. Only a sparse row uses
    /// the scratch.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<float> Slice(int first, Span<float> scratch)
    {
        if (Indices is null)
        {
            return Values.AsSpan(first, scratch.Length);
        }

        scratch.Clear();
        int found = Indices.AsSpan().BinarySearch(first);
        for (int at = found < 0 ? ~found : found; at < Indices.Length && Indices[at] - first < scratch.Length; at++)
        {
            scratch[Indices[at] - first] = Values[at];
        }

        return scratch;
    }

    /// <param name="weights">One for each feature.</param>
    /// <param name="support">The features whose weights are not 0, if those are few.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Dot(double[] weights, int[]? support = null)
    {
        double sum = 0;
        if (Indices is null)
        {
            foreach (int feature in support ?? [])
            {
                sum += Values[feature] * weights[feature];
            }

            return support is null ? VectorMath.Dot(Values, weights) : sum;
        }

        for (int at = 0; at < Values.Length; at++)
        {
            sum += Values[at] * weights[Indices[at]];
        }

        return sum;
    }

    /// <summary>Adds the row, times a factor, to one sum for each feature.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddTo(double[] sums, double factor)
    {
        for (int at = 0; at < Values.Length; at++)
        {
            sums[FeatureAt(at)] += factor * Values[at];
        }
    }

    /// <summary>
    /// Orders rows by the first feature in which they differ, however each is stored. Equal rows give 0.
    /// </summary>
    public int CompareValues(FeatureRow other)
    {
        for (int mine = 0, theirs = 0; mine < Values.Length || theirs < other.Values.Length;)
        {
            int myFeature = mine < Values.Length ? FeatureAt(mine) : int.MaxValue;
            int theirFeature = theirs < other.Values.Length ? other.FeatureAt(theirs) : int.MaxValue;
            float left = myFeature <= theirFeature ? Values[mine++] : 0;
            float right = theirFeature <= myFeature ? other.Values[theirs++] : 0;
            if (left != right)
            {
                return left < right ? -1 : 1;
            }
        }

        return 0;
    }
}
