using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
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

    /// <summary>A cache line holds so many features, so picking one out costs as much as reading them all.</summary>
    private const int Line = 16;

    // The columns of x that have been picked. Folds and the points of a path mostly pick the same ones.
    private readonly float[]?[] _columns = new float[means.Length][];

    /// <summary>Adds Xᵀv to some features' sums, which start at 0. Rows on which v is 0 are not read.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Correlate(double* values, double* sums, int first, int end)
    {
        Span<int> four = stackalloc int[4];
        Span<double> factors = stackalloc double[4];
        for (int row = 0; row < rows.Length;)
        {
            factors.Clear();
            for (int found = 0; found < 4 && row < rows.Length; row++)
            {
                four[found] = row;
                factors[found] = values[row] * roots[row];
                found += factors[found] != 0 ? 1 : 0;
            }

            fixed (double* center = means)
            fixed (float* a = rows[four[0]], b = rows[four[1]], c = rows[four[2]], d = rows[four[3]])
            {
                Vector256<double> fa = Vector256.Create(factors[0]);
                Vector256<double> fb = Vector256.Create(factors[1]);
                Vector256<double> fc = Vector256.Create(factors[2]);
                Vector256<double> fd = Vector256.Create(factors[3]);
                nint at = first;
                for (; at + 4 <= end; at += 4)
                {
                    Vector256<double> mean = Vector256.Load(center + at);
                    Vector256<double> sum = MultiplyAdd(LoadWidened(a + at) - mean, fa, Vector256.Load(sums + at));
                    sum = MultiplyAdd(LoadWidened(b + at) - mean, fb, sum);
                    sum = MultiplyAdd(LoadWidened(c + at) - mean, fc, sum);
                    MultiplyAdd(LoadWidened(d + at) - mean, fd, sum).Store(sums + at);
                }

                for (; at < end; at++)
                {
                    sums[at] += Vector256.Dot(
                        Vector256.Create((double)a[at], b[at], c[at], d[at]) - Vector256.Create(center[at]),
                        Vector256.Create<double>(factors)
                    );
                }
            }
        }

        for (int at = first; at < end; at++)
        {
            sums[at] *= scales[at];
        }
    }

    /// <summary>Adds Xθ to the scores of some rows, which start at 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Predict(ReadOnlySpan<double> weights, double* scores, int first, int end)
    {
        double[] scaled = GC.AllocateUninitializedArray<double>(means.Length);
        System.Numerics.Tensors.TensorPrimitives.Multiply(weights, scales, scaled);
        int[]? support = SparseSupport(scaled, Line);
        Pick(support ?? []);
        foreach (int feature in support ?? [])
        {
            float[] column = _columns[feature]!;
            for (int row = first; row < end; row++)
            {
                scores[row] += (column[row] - means[feature]) * scaled[feature];
            }
        }

        for (int row = first; row < end; row++)
        {
            scores[row] = roots[row] * (support is null ? CenteredDot(rows[row], scaled) : scores[row]);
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
