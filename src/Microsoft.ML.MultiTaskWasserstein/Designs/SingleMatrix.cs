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

    /// <summary>
    /// Sets some features' entries of Xᵀv for several v, in one pass. Rows on which every v is 0 are not read.
    /// </summary>
    /// <param name="vectors">Where each v is, and where its results go.</param>
    /// <param name="first">The first feature.</param>
    /// <param name="end">One after the last.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Correlate((nint Values, nint Results)[] vectors, int first, int end)
    {
        int[] used = [.. Enumerable.Range(0, rows.Length).Where(row => Array.Exists(vectors, own => ((double*)own.Values)[row] != 0))];
        double[] factors = new double[4 * vectors.Length];
        double[] sums = new double[(Math.Min(Run, end - first) + 7) / 8 * 8 * vectors.Length];
        for (int left = first; left < end; left += Run)
        {
            int length = Math.Min(Run, end - left);
            Array.Clear(sums);
            for (int next = 0; next < used.Length; next += 4)
            {
                for (int at = 0; at < factors.Length; at++)
                {
                    int row = next + (at % 4) < used.Length ? used[next + (at % 4)] : -1;
                    factors[at] = row < 0 ? 0 : ((double*)vectors[at / 4].Values)[row] * roots[row];
                }

                float[] Row(int offset) => rows[used[Math.Min(next + offset, used.Length - 1)]];
                fixed (float* a = &Row(0)[left], b = &Row(1)[left], c = &Row(2)[left], d = &Row(3)[left])
                fixed (double* center = &means[left], factor = factors, sum = sums)
                {
                    AddFourRows(a, b, c, d, center, length, factor, vectors.Length, sum);
                }
            }

            for (int vector = 0; vector < vectors.Length; vector++)
            {
                double* results = (double*)vectors[vector].Results + left;
                for (int at = 0; at < length; at++)
                {
                    results[at] = scales[left + at] * sums[((((at >> 3) * vectors.Length) + vector) << 3) + (at & 7)];
                }
            }
        }
    }

    /// <summary>Sets some rows' entries of Xθ for several θ. Those with many weights share one pass.</summary>
    /// <param name="vectors">Where each θ is, and where its results go, which start at 0.</param>
    /// <param name="first">The first row.</param>
    /// <param name="end">One after the last.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Predict((nint Values, nint Results)[] vectors, int first, int end)
    {
        List<(double[] Weights, nint Results)> dense = [];
        foreach ((nint values, nint results) in vectors)
        {
            var weights = new ReadOnlySpan<double>((double*)values, means.Length);
            if (SparseSupport(weights, Line) is not { } support)
            {
                dense.Add((GC.AllocateUninitializedArray<double>(means.Length), results));
                TensorPrimitives.Multiply(weights, scales, dense[^1].Weights);
                continue;
            }

            Pick(support);
            foreach (int feature in support)
            {
                fixed (float* x = &_columns[feature]![0])
                {
                    AddCentered(x + first, means[feature], weights[feature] * scales[feature], (double*)results + first, end - first);
                }
            }
        }

        for (int row = first; row < end; row++)
        {
            foreach ((double[] weights, nint results) in dense)
            {
                ((double*)results)[row] = CenteredDot(rows[row], weights);
            }

            foreach ((_, nint results) in vectors)
            {
                ((double*)results)[row] *= roots[row];
            }
        }
    }

    /// <summary>Writes some columns, one after another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteColumns(int[] features, double* columns)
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

            columns += rows.Length;
        }
    }

    /// <summary>
    /// Adds four rows, each times a factor for each vector, to the sums. Those are laid out in groups of eight features,
    /// and within a group vector by vector.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddFourRows(float* a, float* b, float* c, float* d, double* center, int length, double* factors, int vectors, double* sums)
    {
        nint at = 0;
        for (; at + 8 <= length; at += 8)
        {
            var mean = new Lanes(center + at);
            Lanes first = new Lanes(a + at) - mean;
            Lanes second = new Lanes(b + at) - mean;
            Lanes third = new Lanes(c + at) - mean;
            Lanes fourth = new Lanes(d + at) - mean;
            for (double* factor = factors, last = factors + (4 * vectors); factor < last; factor += 4, sums += 8)
            {
                new Lanes(sums)
                    .PlusProduct(first, factor[0])
                    .PlusProduct(second, factor[1])
                    .PlusProduct(third, factor[2])
                    .PlusProduct(fourth, factor[3])
                    .Store(sums);
            }
        }

        for (; at < length; at++, sums++)
        {
            Vector256<double> column = Vector256.Create((double)a[at], b[at], c[at], d[at]) - Vector256.Create(center[at]);
            for (int vector = 0; vector < vectors; vector++)
            {
                sums[8 * vector] += Vector256.Dot(column, Vector256.Load(factors + (4 * vector)));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddCentered(float* x, double mean, double factor, double* sums, int length)
    {
        nint at = 0;
        for (; at + 8 <= length; at += 8)
        {
            new Lanes(sums + at).PlusProduct(new Lanes(x + at) - new Lanes(mean), factor).Store(sums + at);
        }

        for (; at < length; at++)
        {
            sums[at] += (x[at] - mean) * factor;
        }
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

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double CenteredDot(float[] values, double[] weights)
    {
        fixed (float* x = values)
        fixed (double* center = means, w = weights)
        {
            Vector256<double> a = default;
            Vector256<double> b = default;
            Vector256<double> c = default;
            Vector256<double> d = default;
            nint at = 0;
            for (; at + 16 <= values.Length; at += 16)
            {
                a = AddTerm(x + at, center + at, w + at, a);
                b = AddTerm(x + at + 4, center + at + 4, w + at + 4, b);
                c = AddTerm(x + at + 8, center + at + 8, w + at + 8, c);
                d = AddTerm(x + at + 12, center + at + 12, w + at + 12, d);
            }

            double sum = Vector256.Sum(a + b + (c + d));
            for (; at < values.Length; at++)
            {
                sum += (x[at] - center[at]) * w[at];
            }

            return sum;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<double> AddTerm(float* x, double* center, double* weights, Vector256<double> sum) =>
        MultiplyAdd(LoadWidened(x) - Vector256.Load(center), Vector256.Load(weights), sum);
}
