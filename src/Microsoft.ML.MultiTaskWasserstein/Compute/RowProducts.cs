using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static Microsoft.ML.MultiTaskWasserstein.Compute.VectorMath;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>A matrix-vector product for inner loops, where a call to libtorch would cost more than the sums.</summary>
internal static unsafe class RowProducts
{
    /// <summary>Sets <c>result[j]</c> to the inner product of a vector with row j of a row-major matrix.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Dots(double* vector, double* rows, int rowCount, int length, double* result)
    {
        // The four rows are a quarter of the matrix apart, so that each is read as one long stream.
        long quarter = rowCount / 4;
        for (long row = 0; row < quarter; row++)
        {
            double* a = rows + (row * length);
            double* b = a + (quarter * length);
            double* c = b + (quarter * length);
            double* d = c + (quarter * length);
            (Vector256<double> ax, Vector256<double> bx, Vector256<double> cx, Vector256<double> dx) = (
                default,
                default,
                default,
                default
            );
            nint i = 0;
            for (; i + 4 <= length; i += 4)
            {
                Vector256<double> x = Vector256.Load(vector + i);
                (ax, bx) = (MultiplyAdd(Vector256.Load(a + i), x, ax), MultiplyAdd(Vector256.Load(b + i), x, bx));
                (cx, dx) = (MultiplyAdd(Vector256.Load(c + i), x, cx), MultiplyAdd(Vector256.Load(d + i), x, dx));
            }

            Vector256<double> sums = Sums(ax, bx, cx, dx);
            for (; i < length; i++)
            {
                sums = MultiplyAdd(Vector256.Create(a[i], b[i], c[i], d[i]), Vector256.Create(vector[i]), sums);
            }

            (result[row], result[row + quarter]) = (sums[0], sums[1]);
            (result[row + (2 * quarter)], result[row + (3 * quarter)]) = (sums[2], sums[3]);
        }

        for (long row = 4 * quarter; row < rowCount; row++)
        {
            result[row] = Dot(vector, rows + (row * length), length);
        }
    }
}
