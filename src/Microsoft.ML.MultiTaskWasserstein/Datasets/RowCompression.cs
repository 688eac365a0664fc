using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Datasets;

/// <summary>
/// Replaces a tall design by p + 1 rows with the same loss for every θ: a square root of XᵀX, and one row of zeros
/// whose label is the part of y that no weights explain. The tall design itself is only ever held a run of rows at a
/// time.
/// </summary>
internal static class RowCompression
{
    /// <summary>Not a power of two, which would put a row's features all in the same set of the cache.</summary>
    private const int RunLength = 4008;

    private const int Pieces = 4;

    /// <summary>The rows that a dense design is stored with.</summary>
    public static int RowsAfter(int rows, int features) =>
        rows > WorkCosts.Design.RowsPerFeatureToCompress(features) * features ? features + 1 : rows;

    /// <param name="rows">The tall design's rows.</param>
    /// <param name="write">Fills columns and targets with a run of rows, given its first row and its length.</param>
    /// <param name="columns">Receives the design, [features, features + 1].</param>
    /// <param name="targets">Receives the labels, [tasks, features + 1].</param>
    /// <param name="compute">The threads to use.</param>
    public static void Compress(
        int rows,
        Action<int, int, Tensor, Tensor> write,
        Tensor columns,
        Tensor targets,
        ComputeContext compute
    )
    {
        using var scope = NewDisposeScope();
        long features = columns.size(0);
        long tasks = targets.size(0);
        int pieces = Math.Min(Pieces, (rows + RunLength - 1) / RunLength);
        Tensor products = columns.new_zeros([pieces, features + tasks, features]);
        Tensor squares = columns.new_zeros([pieces, tasks]);
        compute.For(pieces, 2.0 * rows * features * features, piece =>
        {
            for (
                int first = (int)((long)rows * piece / pieces), end = (int)((long)rows * (piece + 1) / pieces);
                first < end;
                first += RunLength
            )
            {
                using var inner = NewDisposeScope();
                int count = Math.Min(RunLength, end - first);
                Tensor run = columns.new_empty([features + tasks, count]);
                Tensor x = run.narrow(0, 0, features);
                Tensor y = run.narrow(0, features, tasks);
                write(first, count, x, y);
                products.select(0, piece).addmm_(run, x.t(), 1, 1);
                squares.select(0, piece).AddInPlace(y.Squared().sum(1));
            }
        });

        // Columns are scaled to unit length first, so that the rank does not depend on their units.
        Tensor total = products.sum(dim: 0);
        Tensor gram = total.narrow(0, 0, features);
        Tensor norms = gram.diagonal().sqrt();
        Tensor inverseNorms = norms.reciprocal().nan_to_num(0, 0, 0);
        (Tensor eigenvalues, Tensor eigenvectors) = linalg.eigh(gram * inverseNorms * inverseNorms.unsqueeze(1), 'L');
        Tensor roots = eigenvalues.ZeroAtMostInPlace(1e-15 * eigenvalues.Largest()).sqrt_();
        Tensor explained = (total.narrow(0, features, tasks) * inverseNorms)
            .mm(eigenvectors)
            .mul_(roots.reciprocal().nan_to_num(0, 0, 0));
        columns.narrow(1, 0, features).copy_(eigenvectors * roots * norms.unsqueeze(1));
        targets.narrow(1, 0, features).copy_(explained);
        targets
            .select(1, features)
            .copy_(squares.sum(dim: 0).sub_(explained.Squared().sum(1)).ClampMinInPlace(0.0).sqrt_());
    }
}
