using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// A sparse matrix of short rows, each a weighted sum of a few inputs. Its tensors, if it needs any, live in the
/// dispose scope that it was made in.
/// </summary>
internal sealed class Stencil
{
    private readonly ComputeContext _compute;
    private readonly Row[] _rows;

    // The rows filled up to one length with weights of 0: [rows · length] and [rows, 1, length].
    private readonly (Tensor Inputs, Tensor Weights)? _padded;

    public Stencil(ComputeContext compute, Row[] rows)
    {
        (_compute, _rows) = (compute, rows);
        if (!compute.UseCpuLoops)
        {
            int length = rows.Max(row => row.Weights.Length);
            int[] inputs = new int[rows.Length * length];
            double[] weights = new double[inputs.Length];
            for (int index = 0; index < rows.Length; index++)
            {
                Array.Copy(rows[index].Inputs, 0, inputs, index * length, rows[index].Weights.Length);
                rows[index].Weights.CopyTo(weights, index * length);
            }

            _padded = (compute.UploadIndices(inputs), compute.Upload(weights, rows.Length, 1, length));
        }
    }

    /// <summary>From contiguous, finite values [inputs, width] to [rows, width].</summary>
    public unsafe Tensor Apply(Tensor values)
    {
        long width = values.size(1);
        if (_padded is var (inputs, weights))
        {
            return weights.bmm(values.index_select(0, inputs).view(_rows.Length, -1, width)).squeeze(1);
        }

        Tensor sums = _compute.Empty(_rows.Length, width);
        Sum(_rows, values.Pointer(), width, sums.Pointer());
        return sums;
    }

    /// <summary>
    /// Sums in registers. The tensor twin first copies every input of every row, which takes far longer.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void Sum(Row[] rows, double* values, long width, double* sums)
    {
        for (int index = 0; index < rows.Length; index++)
        {
            (int[] inputs, double[] weights, int prefix) = rows[index];
            int done = prefix < 0 ? 0 : rows[prefix].Weights.Length;
            double* sum = sums + (index * width);
            if (prefix < 0)
            {
                new Span<double>(sum, (int)width).Clear();
            }
            else
            {
                new Span<double>(sums + (prefix * width), (int)width).CopyTo(new(sum, (int)width));
            }

            fixed (int* input = inputs)
            fixed (double* weight = weights)
            {
                Add(input + done, weight + done, weights.Length - done, values, width, sum);
            }
        }
    }

    /// <summary>Adds one row's terms, to as many columns at once as are left.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void Add(int* inputs, double* weights, int count, double* values, long width, double* sum)
    {
        for (long left = width; left > 0;)
        {
            // Four registers take up to 16 columns. Where fewer are left, the later ones repeat some of them.
            long taken = left is > 16 and < 20 ? 12 : Math.Min(left, 16);
            if (taken >= 4)
            {
                (long second, long third, long last) = (Math.Min(4, taken - 4), Math.Min(8, taken - 4), taken - 4);
                (Vector256<double> a, Vector256<double> b) = (Vector256.Load(sum), Vector256.Load(sum + second));
                (Vector256<double> c, Vector256<double> d) = (Vector256.Load(sum + third), Vector256.Load(sum + last));
                for (int entry = 0; entry < count; entry++)
                {
                    double* input = values + (inputs[entry] * width);
                    var weight = Vector256.Create(weights[entry]);
                    a = VectorMath.MultiplyAdd(Vector256.Load(input), weight, a);
                    b = VectorMath.MultiplyAdd(Vector256.Load(input + second), weight, b);
                    c = VectorMath.MultiplyAdd(Vector256.Load(input + third), weight, c);
                    d = VectorMath.MultiplyAdd(Vector256.Load(input + last), weight, d);
                }

                a.Store(sum);
                b.Store(sum + second);
                c.Store(sum + third);
                d.Store(sum + last);
            }

            for (long column = 0; taken < 4 && column < taken; column++)
            {
                double total = sum[column];
                for (int entry = 0; entry < count; entry++)
                {
                    total += weights[entry] * values[(inputs[entry] * width) + column];
                }

                sum[column] = total;
            }

            values += taken;
            sum += taken;
            left -= taken;
        }
    }

    /// <summary>One sum.</summary>
    /// <param name="Inputs">Those beyond the number of weights are not read, so rows can share a list of them.</param>
    /// <param name="Weights">One for each term.</param>
    /// <param name="Prefix">An earlier row with this one's first terms, which saves work; negative if none.</param>
    public readonly record struct Row(int[] Inputs, double[] Weights, int Prefix = -1);
}
