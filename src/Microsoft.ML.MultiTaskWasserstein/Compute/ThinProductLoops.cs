using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static Microsoft.ML.MultiTaskWasserstein.Compute.VectorMath;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// The loops of <see cref="ThinProduct"/>, which read a row-major matrix once and in order, four rows at a time.
/// </summary>
internal static unsafe class ThinProductLoops
{
    /// <summary>
    /// Sets <c>result[l · resultStride + j]</c> to the inner product of vector l with row j. Vectors and rows have the
    /// same length.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Dots(
        double* vectors,
        int vectorCount,
        double* rows,
        int rowCount,
        int length,
        double* result,
        long resultStride
    )
    {
        // A block that reaches past the end repeats the last row or vector, so no entry's rounding depends on its
        // place.
        for (int row = 0; row < rowCount; row += 4)
        {
            long second = Math.Min(row + 1, rowCount - 1);
            long third = Math.Min(row + 2, rowCount - 1);
            long fourth = Math.Min(row + 3, rowCount - 1);
            double* a = rows + ((long)row * length);
            double* b = rows + (second * length);
            double* c = rows + (third * length);
            double* d = rows + (fourth * length);
            for (long vector = 0; vector < vectorCount; vector += 2)
            {
                long next = Math.Min(vector + 1, vectorCount - 1);
                double* x = vectors + (vector * length);
                double* y = vectors + (next * length);
                Vector256<double> ax = default;
                Vector256<double> bx = default;
                Vector256<double> cx = default;
                Vector256<double> dx = default;
                Vector256<double> ay = default;
                Vector256<double> by = default;
                Vector256<double> cy = default;
                Vector256<double> dy = default;
                nint i = 0;
                for (; i + 4 <= length; i += 4)
                {
                    Vector256<double> u = Vector256.Load(x + i);
                    Vector256<double> v = Vector256.Load(y + i);
                    Vector256<double> entries = Vector256.Load(a + i);
                    (ax, ay) = (MultiplyAdd(entries, u, ax), MultiplyAdd(entries, v, ay));
                    entries = Vector256.Load(b + i);
                    (bx, by) = (MultiplyAdd(entries, u, bx), MultiplyAdd(entries, v, by));
                    entries = Vector256.Load(c + i);
                    (cx, cy) = (MultiplyAdd(entries, u, cx), MultiplyAdd(entries, v, cy));
                    entries = Vector256.Load(d + i);
                    (dx, dy) = (MultiplyAdd(entries, u, dx), MultiplyAdd(entries, v, dy));
                }

                Vector256<double> withX = Sums(ax, bx, cx, dx);
                Vector256<double> withY = Sums(ay, by, cy, dy);
                for (; i < length; i++)
                {
                    var entries = Vector256.Create(a[i], b[i], c[i], d[i]);
                    (withX, withY) = (
                        MultiplyAdd(entries, Vector256.Create(x[i]), withX),
                        MultiplyAdd(entries, Vector256.Create(y[i]), withY)
                    );
                }

                double* first = result + (vector * resultStride);
                double* other = result + (next * resultStride);
                (first[row], first[second], first[third], first[fourth]) = (withX[0], withX[1], withX[2], withX[3]);
                (other[row], other[second], other[third], other[fourth]) = (withY[0], withY[1], withY[2], withY[3]);
            }
        }
    }

    /// <summary>The same for a single vector.</summary>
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

    /// <summary>
    /// Adds <c>Σ_j factors[l, j] · row j</c> to result vector l, over a run of <paramref name="length"/> columns of
    /// rows and result vectors that are <paramref name="stride"/> apart. Rows whose factors are all 0 are never read.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddCombinations(
        double* factors,
        int vectorCount,
        double* rows,
        int rowCount,
        int length,
        long stride,
        double* result
    )
    {
        const int Block = 4;
        long* used = stackalloc long[Block];
        for (int row = 0; row < rowCount;)
        {
            int found = 0;
            for (; row < rowCount && found < Block; row++)
            {
                used[found] = row;
                found += AnyNonZero(factors + row, vectorCount, rowCount) ? 1 : 0;
            }

            for (long vector = 0; vector < vectorCount; vector++)
            {
                double* ofVector = factors + (vector * rowCount);
                double* sum = result + (vector * stride);
                if (found < Block)
                {
                    for (int index = 0; index < found; index++)
                    {
                        AddScaled(sum, ofVector[used[index]], rows + (used[index] * stride), length);
                    }

                    continue;
                }

                double* a = rows + (used[0] * stride);
                double* b = rows + (used[1] * stride);
                double* c = rows + (used[2] * stride);
                double* d = rows + (used[3] * stride);
                Vector256<double> fa = Vector256.Create(ofVector[used[0]]);
                Vector256<double> fb = Vector256.Create(ofVector[used[1]]);
                Vector256<double> fc = Vector256.Create(ofVector[used[2]]);
                Vector256<double> fd = Vector256.Create(ofVector[used[3]]);
                nint i = 0;
                for (; i + 4 <= length; i += 4)
                {
                    Vector256<double> half = MultiplyAdd(
                        Vector256.Load(b + i),
                        fb,
                        MultiplyAdd(Vector256.Load(a + i), fa, Vector256.Load(sum + i))
                    );
                    MultiplyAdd(Vector256.Load(d + i), fd, MultiplyAdd(Vector256.Load(c + i), fc, half)).Store(sum + i);
                }

                for (; i < length; i++)
                {
                    sum[i] += (a[i] * fa[0]) + (b[i] * fb[0]) + (c[i] * fc[0]) + (d[i] * fd[0]);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool AnyNonZero(double* values, int count, long stride)
    {
        for (int index = 0; index < count; index++)
        {
            if (values[index * stride] != 0)
            {
                return true;
            }
        }

        return false;
    }
}
