using System.Buffers;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using static Microsoft.ML.MultiTaskWasserstein.Compute.VectorMath;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// The matrix <c>root_i (x_ij − mean_j) scale_j</c>, on the user's rows x as they were read. Each entry is widened and
/// centred as it is loaded, so sums are as exact as on a copy in double precision, and read half as much memory.
/// </summary>
internal sealed unsafe class SingleMatrix(float[][] rows, double[] roots, double[] means, double[] scales)
{
    /// <summary>
    /// Columns are gathered in bands this narrow, so that the cache lines being filled stay in the cache.
    /// </summary>
    private const int Band = 128;

    /// <summary>A pass takes so many features at a time, so that their sums stay in the cache.</summary>
    private const int Run = 2048;

    /// <summary>A cache line holds so many features, so picking one out costs as much as reading them all.</summary>
    private const int Line = 16;

    // The columns of x that have been picked. Folds and the points of a path mostly pick the same ones.
    private readonly float[]?[] _columns = new float[means.Length][];

    /// <summary>Adds some features' entries of Xᵀv to results that start at 0, for several v in one pass.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Correlate(Vectors values, Vectors results, int first, int end)
    {
        // Rows on which every v is 0 are not read.
        List<int> used = new(rows.Length);
        for (int row = 0; row < rows.Length; row++)
        {
            int vector = 0;
            while (vector < values.Count && values[vector][row] == 0)
            {
                vector++;
            }

            if (vector < values.Count)
            {
                used.Add(row);
            }
        }

        double* factors = stackalloc double[SingleRows.Count * values.Count];
        for (int left = first; left < end; left += Run)
        {
            int length = Math.Min(Run, end - left);
            for (int next = 0; next < used.Count; next += SingleRows.Count)
            {
                int Row(int offset) => used[Math.Min(next + offset, used.Count - 1)];
                for (int at = 0; at < SingleRows.Count * values.Count; at++)
                {
                    (int vector, int offset) = Math.DivRem(at, SingleRows.Count);
                    factors[at] = next + offset < used.Count ? values[vector][Row(offset)] * roots[Row(offset)] : 0;
                }

                fixed (
                    float* a = &rows[Row(0)][left],
                        b = &rows[Row(1)][left],
                        c = &rows[Row(2)][left],
                        d = &rows[Row(3)][left]
                )
                fixed (double* center = &means[left])
                {
                    new SingleRows(a, b, c, d, center, length).AddTo(
                        results[0] + left,
                        results.Stride,
                        factors,
                        values.Count
                    );
                }
            }

            for (int vector = 0; vector < values.Count; vector++)
            {
                Span<double> sums = new(results[vector] + left, length);
                TensorPrimitives.Multiply(sums, scales.AsSpan(left, length), sums);
            }
        }
    }

    /// <summary>
    /// Adds some rows' entries of Xθ to results that start at 0, for several θ. If all have few weights only their
    /// columns are read, and otherwise all share one pass.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Predict(Vectors weights, Vectors results, int first, int end)
    {
        int[]?[] supports =
        [
            .. Enumerable.Range(0, weights.Count).Select(vector =>
                SparseSupport(new(weights[vector], means.Length), Line)
            ),
        ];
        if (supports.Contains(null))
        {
            PredictByRows(weights, results, first, end);
            return;
        }

        for (int vector = 0; vector < weights.Count; vector++)
        {
            Span<double> scores = new(results[vector] + first, end - first);
            Pick(supports[vector]!);
            foreach (int feature in supports[vector]!)
            {
                AddCentered(
                    scores,
                    weights[vector][feature] * scales[feature],
                    _columns[feature].AsSpan(first),
                    means[feature]
                );
            }

            TensorPrimitives.Multiply(scores, roots.AsSpan(first..end), scores);
        }
    }

    /// <summary>Writes some columns, a stride apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteColumns(int[] features, double* columns, long stride)
    {
        Pick(features);
        foreach (int feature in features)
        {
            fixed (float* x = _columns[feature])
            fixed (double* root = roots)
            {
                Vector256<double> mean = Vector256.Create(means[feature]);
                Vector256<double> scale = Vector256.Create(scales[feature]);
                nint row = 0;
                for (; row + 4 <= rows.Length; row += 4)
                {
                    ((LoadWidened(x + row) - mean) * scale * Vector256.Load(root + row)).Store(columns + row);
                }

                for (; row < rows.Length; row++)
                {
                    columns[row] = (x[row] - mean[0]) * scale[0] * root[row];
                }
            }

            columns += stride;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddCentered(Span<double> scores, double factor, ReadOnlySpan<float> column, double mean)
    {
        fixed (double* sums = scores)
        fixed (float* x = column)
        {
            nint at = 0;
            for (; at + 8 <= scores.Length; at += 8)
            {
                new Lanes(sums + at).PlusProduct(new Lanes(x + at) - new Lanes(mean), factor).Store(sums + at);
            }

            for (; at < scores.Length; at++)
            {
                sums[at] += (x[at] - mean) * factor;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PredictByRows(Vectors weights, Vectors results, int first, int end)
    {
        int features = means.Length;
        double[] scaled = ArrayPool<double>.Shared.Rent(weights.Count * features);
        for (int vector = 0; vector < weights.Count; vector++)
        {
            TensorPrimitives.Multiply(
                new ReadOnlySpan<double>(weights[vector], features),
                scales,
                scaled.AsSpan(vector * features)
            );
        }

        Span<Vector256<double>> dots = stackalloc Vector256<double>[weights.Count];
        for (int row = first; row < end; row += SingleRows.Count)
        {
            float[] Row(int offset) => rows[Math.Min(row + offset, end - 1)];
            fixed (float* a = Row(0), b = Row(1), c = Row(2), d = Row(3))
            fixed (double* center = means, vectors = scaled)
            {
                new SingleRows(a, b, c, d, center, features).Dots(vectors, features, dots);
            }

            for (int at = 0; at < SingleRows.Count * dots.Length; at++)
            {
                if (Math.DivRem(at, SingleRows.Count) is (int vector, int offset) && row + offset < end)
                {
                    results[vector][row + offset] = roots[row + offset] * dots[vector][offset];
                }
            }
        }

        ArrayPool<double>.Shared.Return(scaled);
    }

    /// <summary>Gathers the columns that are not yet known. Two threads may gather the same one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Pick(int[] features)
    {
        foreach (int[] band in Array.FindAll(features, feature => _columns[feature] is null).Order().Chunk(Band))
        {
            float[][] gathered = Array.ConvertAll(band, _ => new float[rows.Length]);
            for (int row = 0; row < rows.Length; row++)
            {
                float[] values = rows[row];
                for (int at = 0; at < band.Length; at++)
                {
                    gathered[at][row] = values[band[at]];
                }
            }

            for (int at = 0; at < band.Length; at++)
            {
                Volatile.Write(ref _columns[band[at]], gathered[at]);
            }
        }
    }

    /// <summary>Some vectors in memory, a stride apart.</summary>
    public readonly struct Vectors(double* first, nint stride, int count)
    {
        public nint Stride => stride;

        public int Count => count;

        public double* this[int index] => first + (index * stride);
    }
}
