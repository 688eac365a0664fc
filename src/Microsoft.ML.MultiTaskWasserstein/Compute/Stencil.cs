using System.Numerics;
using System.Runtime.CompilerServices;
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
        int lanes = Vector<double>.Count;
        foreach ((int[] inputs, double[] weights) in rows)
        {
            // The last pair of vectors is moved back to end with the row, so it may repeat some columns.
            for (long next = 0; width >= lanes && next < width; next += 2 * lanes)
            {
                (long low, long high) = (Math.Min(next, width - lanes), Math.Min(next + lanes, width - lanes));
                (Vector<double> first, Vector<double> second) = (default, default);
                for (int entry = 0; entry < weights.Length; entry++)
                {
                    double* input = values + (inputs[entry] * width);
                    first += weights[entry] * Vector.Load(input + low);
                    second += weights[entry] * Vector.Load(input + high);
                }

                first.Store(sums + low);
                second.Store(sums + high);
            }

            for (long column = 0; width < lanes && column < width; column++)
            {
                double sum = 0;
                for (int entry = 0; entry < weights.Length; entry++)
                {
                    sum += weights[entry] * values[(inputs[entry] * width) + column];
                }

                sums[column] = sum;
            }

            sums += width;
        }
    }

    /// <summary>One sum. Inputs beyond the number of weights are not read, so rows can share a list of them.</summary>
    public readonly record struct Row(int[] Inputs, double[] Weights);
}
