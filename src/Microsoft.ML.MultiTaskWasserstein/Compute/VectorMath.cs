using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// Inlined vector loops for short vectors. Their order of summation is fixed, whereas TensorPrimitives lets it
/// follow the operands' alignment, which would make results differ from run to run.
/// </summary>
internal static unsafe class VectorMath
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(double* x, double* y, int length)
    {
        Vector256<double> a = default;
        Vector256<double> b = default;
        Vector256<double> c = default;
        Vector256<double> d = default;
        int i = 0;
        for (; i + 16 <= length; i += 16)
        {
            a = MultiplyAdd(Vector256.Load(x + i), Vector256.Load(y + i), a);
            b = MultiplyAdd(Vector256.Load(x + i + 4), Vector256.Load(y + i + 4), b);
            c = MultiplyAdd(Vector256.Load(x + i + 8), Vector256.Load(y + i + 8), c);
            d = MultiplyAdd(Vector256.Load(x + i + 12), Vector256.Load(y + i + 12), d);
        }

        for (; i + 4 <= length; i += 4)
        {
            a = MultiplyAdd(Vector256.Load(x + i), Vector256.Load(y + i), a);
        }

        double sum = Vector256.Sum(a + b + (c + d));
        for (; i < length; i++)
        {
            sum += x[i] * y[i];
        }

        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(double[] x, double[] y)
    {
        fixed (
            double* left = x,
                right = y.AsSpan(0, x.Length)
        )
        {
            return Dot(left, right, x.Length);
        }
    }

    /// <summary>The product in single precision, as ML.NET's own predictors take it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static float Dot(ReadOnlySpan<float> features, ReadOnlySpan<float> weights)
    {
        fixed (
            float* x = features,
                w = weights[..features.Length]
        )
        {
            Vector256<float> a = default;
            Vector256<float> b = default;
            int i = 0;
            for (; i + 16 <= features.Length; i += 16)
            {
                a += Vector256.Load(x + i) * Vector256.Load(w + i);
                b += Vector256.Load(x + i + 8) * Vector256.Load(w + i + 8);
            }

            float sum = Vector256.Sum(a + b);
            for (; i < features.Length; i++)
            {
                sum += x[i] * w[i];
            }

            return sum;
        }
    }

    /// <summary>The product of single-precision features and as many weights, summed in double precision.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(ReadOnlySpan<float> features, ReadOnlySpan<double> weights)
    {
        fixed (float* x = features)
        {
            fixed (double* w = weights[..features.Length])
            {
                Vector256<double> a = default;
                Vector256<double> b = default;
                Vector256<double> c = default;
                Vector256<double> d = default;
                int i = 0;
                for (; i + 16 <= features.Length; i += 16)
                {
                    a = MultiplyAdd(LoadWidened(x + i), Vector256.Load(w + i), a);
                    b = MultiplyAdd(LoadWidened(x + i + 4), Vector256.Load(w + i + 4), b);
                    c = MultiplyAdd(LoadWidened(x + i + 8), Vector256.Load(w + i + 8), c);
                    d = MultiplyAdd(LoadWidened(x + i + 12), Vector256.Load(w + i + 12), d);
                }

                double sum = Vector256.Sum(a + b + (c + d));
                for (; i < features.Length; i++)
                {
                    sum += x[i] * w[i];
                }

                return sum;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool AllFinite(ReadOnlySpan<float> values)
    {
        // x − x is 0 for a finite x, and NaN otherwise.
        Vector256<float> sum = default;
        int i = 0;
        for (; i + 8 <= values.Length; i += 8)
        {
            Vector256<float> next = Vector256.Create(values.Slice(i, 8));
            sum += next - next;
        }

        bool finite = Vector256.Sum(sum) == 0;
        for (; i < values.Length; i++)
        {
            finite &= float.IsFinite(values[i]);
        }

        return finite;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int CountNonZero(ReadOnlySpan<float> values)
    {
        int zeros = 0;
        int i = 0;
        for (; i + 8 <= values.Length; i += 8)
        {
            zeros += BitOperations.PopCount(
                Vector256.Equals(Vector256.Create(values.Slice(i, 8)), default).ExtractMostSignificantBits()
            );
        }

        for (; i < values.Length; i++)
        {
            zeros += values[i] == 0 ? 1 : 0;
        }

        return values.Length - zeros;
    }

    /// <summary>The sum of each of four vectors' lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<double> Sums(
        Vector256<double> a,
        Vector256<double> b,
        Vector256<double> c,
        Vector256<double> d
    )
    {
        if (!Avx.IsSupported)
        {
            return Vector256.Create(Vector256.Sum(a), Vector256.Sum(b), Vector256.Sum(c), Vector256.Sum(d));
        }

        Vector256<double> first = Avx.HorizontalAdd(a, b);
        Vector256<double> second = Avx.HorizontalAdd(c, d);
        return Avx.Permute2x128(first, second, 0x20) + Avx.Permute2x128(first, second, 0x31);
    }

    /// <summary>The larger of each pair. No value may be NaN, which lets one instruction do it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<double> Max(Vector256<double> x, Vector256<double> y) =>
        Avx.IsSupported ? Avx.Max(x, y) : Vector256.Max(x, y);

    /// <summary>The smaller of each pair, likewise.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<double> Min(Vector256<double> x, Vector256<double> y) =>
        Avx.IsSupported ? Avx.Min(x, y) : Vector256.Min(x, y);

    /// <summary>y += factor · x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(double* y, double factor, double* x, int length)
    {
        Vector256<double> scale = Vector256.Create(factor);
        int i = 0;
        for (; i + 8 <= length; i += 8)
        {
            MultiplyAdd(Vector256.Load(x + i), scale, Vector256.Load(y + i)).Store(y + i);
            MultiplyAdd(Vector256.Load(x + i + 4), scale, Vector256.Load(y + i + 4)).Store(y + i + 4);
        }

        for (; i < length; i++)
        {
            y[i] += factor * x[i];
        }
    }

    /// <summary>y += factor · x · z, entry by entry.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaledProduct(double* y, double factor, double* x, double* z, int length)
    {
        Vector256<double> scale = Vector256.Create(factor);
        int i = 0;
        for (; i + 4 <= length; i += 4)
        {
            MultiplyAdd(Vector256.Load(x + i) * Vector256.Load(z + i), scale, Vector256.Load(y + i)).Store(y + i);
        }

        for (; i < length; i++)
        {
            y[i] += factor * x[i] * z[i];
        }
    }

    /// <inheritdoc cref="AddScaledProduct(double*, double, double*, double*, int)"/>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddScaledProduct(Span<double> y, double factor, ReadOnlySpan<double> x, ReadOnlySpan<double> z)
    {
        fixed (double* sum = y, left = x[..y.Length], right = z[..y.Length])
        {
            AddScaledProduct(sum, factor, left, right, y.Length);
        }
    }

    /// <inheritdoc cref="AddScaled(double*, double, double*, int)"/>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddScaled(Span<double> y, double factor, ReadOnlySpan<double> x)
    {
        fixed (double* sum = y, terms = x[..y.Length])
        {
            AddScaled(sum, factor, terms, y.Length);
        }
    }

    /// <summary>
    /// Replaces logarithms by their exponentials over the largest one's, which is at least a floor, and returns its
    /// logarithm. exp is many times slower where it underflows, so what is below e^−600 becomes 0 without it.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double ExpOverLargest(Span<double> logs, double floor = double.MinValue)
    {
        double top = Math.Max(floor, TensorPrimitives.Max<double>(logs));
        TensorPrimitives.Subtract<double>(logs, top, logs);
        TensorPrimitives.Max<double>(logs, -601, logs);
        TensorPrimitives.Exp<double>(logs, logs);
        TensorPrimitives.Subtract<double>(logs, Math.Exp(-600), logs);
        TensorPrimitives.Max<double>(logs, 0, logs);
        return top;
    }

    /// <summary>sums += factor · (values − centers), and the same for the squares of those differences.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddDeviations(double[] sums, double[] squares, double factor, float[] values, double[] centers)
    {
        Vector256<double> scale = Vector256.Create(factor);
        fixed (float* x = values.AsSpan(0, sums.Length))
        fixed (double* center = centers.AsSpan(0, sums.Length), sum = sums, square = squares.AsSpan(0, sums.Length))
        {
            nint i = 0;
            for (; i + 4 <= sums.Length; i += 4)
            {
                Vector256<double> deviation = LoadWidened(x + i) - Vector256.Load(center + i);
                (Vector256.Load(sum + i) + (scale * deviation)).Store(sum + i);
                (Vector256.Load(square + i) + (scale * deviation * deviation)).Store(square + i);
            }

            for (; i < sums.Length; i++)
            {
                double deviation = x[i] - center[i];
                sum[i] += factor * deviation;
                square[i] += factor * deviation * deviation;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<double> MultiplyAdd(Vector256<double> x, Vector256<double> y, Vector256<double> addend) =>
        Fma.IsSupported ? Fma.MultiplyAdd(x, y, addend) : (x * y) + addend;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<double> LoadWidened(float* x) =>
        Avx.IsSupported
            ? Avx.ConvertToVector256Double(Vector128.Load(x))
            : Vector256.WidenLower(Vector128.Load(x).ToVector256Unsafe());

    /// <summary>The indices of the values that are not 0, or null if their fraction is above 1 / ratio.</summary>
    public static int[]? SparseSupport(ReadOnlySpan<double> values, int ratio)
    {
        List<int> support = [];
        ReadOnlySpan<long> bits = System.Runtime.InteropServices.MemoryMarshal.Cast<double, long>(values);
        for (int next = 0; bits[next..].IndexOfAnyExcept(0, long.MinValue) is var step and >= 0; next += step + 1)
        {
            support.Add(next + step);
            if (support.Count * ratio > values.Length)
            {
                return null;
            }
        }

        return [.. support];
    }
}
