using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// The CPU twin of a batched product of a few vectors with a large matrix. The BLAS in libtorch
/// first copies the matrix into blocks, which takes longer than such a product does. It also reads the rows whose
/// factors are all 0, which with sparse weights is most of them.
/// </summary>
internal static unsafe class ThinProduct
{
    /// <summary>
    /// [b, m, k] × [b, k, n], or null where libtorch does as well or the matrices are not laid out in order.
    /// </summary>
    public static Tensor? TryMultiply(ComputeContext compute, Tensor left, Tensor right, double work)
    {
        long[] shape = left.shape;
        int batch = (int)shape[0];
        int vectors = (int)shape[1];
        int inner = (int)shape[2];
        int columns = (int)right.size(2);
        if (
            vectors > WorkCosts.Design.ThinProductVectors
            || (long)inner * columns < WorkCosts.Design.ThinProductEntries
        )
        {
            return null;
        }

        bool transposed = !right.is_contiguous();
        using Tensor stored = transposed ? right.transpose(1, 2) : right.alias();
        if (transposed && !stored.is_contiguous())
        {
            return null;
        }

        using Tensor ordered = left.contiguous();
        Tensor result = compute.Zeros(batch, vectors, columns);
        double* allVectors = ordered.Pointer();
        double* matrices = stored.Pointer();
        double* output = result.Pointer();
        int runs = batch > 1 || work < WorkCosts.WorthAThread ? 1 : 2;
        compute.For(batch * runs, work, piece =>
        {
            (long item, int run) = Math.DivRem(piece, runs);
            int first = columns / runs * run;
            int count = run == runs - 1 ? columns - first : columns / runs;
            double* itemVectors = allVectors + (item * vectors * inner);
            double* matrix = matrices + (item * inner * columns);
            double* sums = output + (item * vectors * columns) + first;
            if (transposed && vectors == 1)
            {
                ThinProductLoops.Dots(itemVectors, matrix + ((long)first * inner), count, inner, sums);
            }
            else if (transposed)
            {
                ThinProductLoops.Dots(
                    itemVectors, vectors, matrix + ((long)first * inner), count, inner, sums, columns
                );
            }
            else
            {
                ThinProductLoops.AddCombinations(itemVectors, vectors, matrix + first, inner, count, columns, sums);
            }
        });
        return result;
    }
}
