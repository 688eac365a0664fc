using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// Four rows in single precision, less their features' means, against several vectors. Eight features of each row are
/// widened and centred once, and then serve every vector.
/// </summary>
internal readonly unsafe struct SingleRows(float* a, float* b, float* c, float* d, double* means, int length)
{
    public const int Count = 4;

    /// <summary>
    /// Adds the rows, each times a factor [vectors, rows], to each vector's sums, which are a stride apart.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddTo(double* sums, nint stride, double* factors, int vectors)
    {
        nint at = 0;
        for (; at + 8 <= length; at += 8)
        {
            var mean = new Lanes(means + at);
            Lanes first = new Lanes(a + at) - mean;
            Lanes second = new Lanes(b + at) - mean;
            Lanes third = new Lanes(c + at) - mean;
            Lanes fourth = new Lanes(d + at) - mean;
            double* sum = sums + at;
            for (double* factor = factors; factor < factors + (Count * vectors); factor += Count, sum += stride)
            {
                new Lanes(sum)
                    .PlusProduct(first, factor[0])
                    .PlusProduct(second, factor[1])
                    .PlusProduct(third, factor[2])
                    .PlusProduct(fourth, factor[3])
                    .Store(sum);
            }
        }

        for (; at < length; at++)
        {
            for (int vector = 0; vector < vectors; vector++)
            {
                sums[(vector * stride) + at] += Vector256.Dot(Column(at), Vector256.Load(factors + (Count * vector)));
            }
        }
    }

    /// <summary>Sets each vector's inner products with the rows. The vectors are a stride apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Dots(double* weights, nint stride, Span<Vector256<double>> results)
    {
        int count = Count * results.Length;
        Vector256<double>* sums = stackalloc Vector256<double>[count];
        nint at = 0;
        for (; at + 8 <= length; at += 8)
        {
            var mean = new Lanes(means + at);
            Lanes first = new Lanes(a + at) - mean;
            Lanes second = new Lanes(b + at) - mean;
            Lanes third = new Lanes(c + at) - mean;
            Lanes fourth = new Lanes(d + at) - mean;
            double* ofFeatures = weights + at;
            for (Vector256<double>* sum = sums; sum < sums + count; sum += Count, ofFeatures += stride)
            {
                var some = new Lanes(ofFeatures);
                sum[0] = first.AddProducts(some, sum[0]);
                sum[1] = second.AddProducts(some, sum[1]);
                sum[2] = third.AddProducts(some, sum[2]);
                sum[3] = fourth.AddProducts(some, sum[3]);
            }
        }

        for (int vector = 0; vector < results.Length; vector++, sums += Count, weights += stride)
        {
            results[vector] = VectorMath.Sums(sums[0], sums[1], sums[2], sums[3]);
            for (nint rest = at; rest < length; rest++)
            {
                results[vector] += Column(rest) * weights[rest];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Vector256<double> Column(nint at) =>
        Vector256.Create((double)a[at], b[at], c[at], d[at]) - Vector256.Create(means[at]);
}
