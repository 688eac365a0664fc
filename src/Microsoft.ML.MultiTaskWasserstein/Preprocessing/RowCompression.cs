using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// Replaces tall columns by p + 2 rows with the same squared loss for every θ and bias. The rows are a square root of
/// XᵀX, where X includes the bias's column, and one row of zeros whose label is the part of y that no weights explain.
/// The tall columns themselves are only ever held a run of rows at a time.
/// </summary>
internal static class RowCompression
{
    /// <summary>Not a power of two, which would put a row's features all in the same set of the cache.</summary>
    private const int RunLength = 4008;

    private const int Pieces = 4;

    /// <summary>The rows that a dense design is stored with.</summary>
    public static int RowsAfter(int rows, int features) =>
        rows > WorkCosts.Design.RowsPerFeatureToCompress(features) * features ? Math.Min(rows, features + 2) : rows;

    /// <summary>The columns and then the labels, [columns + labels, columns + 1].</summary>
    /// <param name="rows">The length of the tall columns.</param>
    /// <param name="columns">How many there are.</param>
    /// <param name="labels">How many vectors of labels there are.</param>
    /// <param name="write">Fills [columns + labels, rows of a run], given the run's first row.</param>
    /// <param name="compute">The threads to use.</param>
    public static Tensor Compress(int rows, int columns, int labels, Action<int, Tensor> write, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        int pieces = Math.Min(Pieces, (rows + RunLength - 1) / RunLength);
        Tensor products = zeros([pieces, columns + labels, columns], ScalarType.Float64, CPU);
        Tensor squares = products.new_zeros([pieces, labels]);
        compute.For(pieces, 2.0 * rows * columns * columns, piece =>
        {
            int end = (int)((long)rows * (piece + 1) / pieces);
            for (int first = (int)((long)rows * piece / pieces); first < end; first += RunLength)
            {
                using var inner = NewDisposeScope();
                Tensor run = products.new_empty([columns + labels, Math.Min(RunLength, end - first)]);
                write(first, run);
                products.select(0, piece).addmm_(run, run.narrow(0, 0, columns).t(), 1, 1);
                squares.select(0, piece).AddInPlace(run.narrow(0, columns, labels).Squared().sum(1));
            }
        });

        // Columns are scaled to unit length first, so that the rank does not depend on their units.
        Tensor total = products.sum(dim: 0);
        Tensor gram = total.narrow(0, 0, columns);
        Tensor norms = gram.diagonal().sqrt();
        Tensor inverseNorms = norms.reciprocal().nan_to_num(0, 0, 0);
        (Tensor eigenvalues, Tensor eigenvectors) = linalg.eigh(gram * inverseNorms * inverseNorms.unsqueeze(1), 'L');
        Tensor roots = eigenvalues.ZeroAtMostInPlace(1e-15 * eigenvalues.Largest()).sqrt_();
        Tensor explained = (total.narrow(0, columns, labels) * inverseNorms)
            .mm(eigenvectors)
            .mul_(roots.reciprocal().nan_to_num(0, 0, 0));
        Tensor unexplained = squares.sum(dim: 0).sub_(explained.Squared().sum(1)).ClampMinInPlace(0.0).sqrt_();
        Tensor lastRow = cat([zeros_like(norms), unexplained], 0).unsqueeze(1);
        return cat([cat([eigenvectors * roots * norms.unsqueeze(1), explained], 0), lastRow], 1)
            .MoveToOuterDisposeScope();
    }
}
