using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// A large dense design on the CPU that is not copied: each of its matrices is a <see cref="SingleMatrix"/>. Solvers
/// multiply by all of it, and work on copies of a few columns. Only a cursor over all columns keeps a whole copy.
/// </summary>
internal sealed unsafe class SingleDesign : TensorOwner, IStorage
{
    private readonly SingleMatrix[] _matrices;
    private readonly Lazy<IDesign> _copy;

    /// <param name="matrices">The distinct matrices.</param>
    /// <param name="features">Their width.</param>
    /// <param name="rows">Their rows.</param>
    public SingleDesign(SingleMatrix[] matrices, int features, RowLayout rows)
    {
        _matrices = matrices;
        Features = features;
        Rows = rows;
        _copy = new(() =>
        {
            IDesign copy = CopyOfAll();
            KeepAll(copy.Tensors);
            return copy;
        });
    }

    public RowLayout Rows { get; }

    public int Features { get; }

    public int Matrices => _matrices.Length;

    public IStorage For(RowLayout layout) => new SingleDesign(_matrices, Features, layout);

    public Tensor Correlate(Tensor values)
    {
        using Tensor ordered = values.contiguous();
        Tensor result = Rows.Compute.Zeros(Rows.Responses, Features);
        Multiply(ordered, result, _ => Features, (matrix, overRows, overFeatures, first, end) =>
            matrix.Correlate(overRows, overFeatures, first, end)
        );
        return result;
    }

    public Tensor Predict(Tensor weights)
    {
        using Tensor ordered = weights.contiguous();
        Tensor result = Rows.Compute.Zeros(Rows.Shape);
        Multiply(result, ordered, matrix => Rows.Counts[matrix], (matrix, overRows, overFeatures, first, end) =>
            matrix.Predict(overFeatures, overRows, first, end)
        );
        return result;
    }

    public IDesign Select(Tensor features)
    {
        long count = features.size(1);
        int responses = features.size(0) == 1 ? Matrices : Rows.Responses;
        long length = Rows.Starts[responses];
        Tensor copy = Rows.Compute.Empty(count, length);
        int[][] lists = [.. features.DownloadIndices().Chunk((int)count)];
        double* columns = copy.Pointer();
        Rows.Compute.For(responses, WorkCosts.Design.PrepareEntry * copy.NumberOfElements, response =>
            _matrices[response % Matrices]
                .WriteColumns(lists[response % lists.Length], columns + Rows.Starts[response], length)
        );
        return new DenseDesign(copy, Rows);
    }

    public Tensor Stacked() => CopyOfAll().Stacked();

    public IColumnCursor OpenCursor(Tensor values, Tensor? mask = null) => _copy.Value.OpenCursor(values, mask);

    private IDesign CopyOfAll() => Select(Rows.Compute.UploadIndices(Enumerable.Range(0, Features)).unsqueeze(0));

    /// <summary>
    /// Each matrix's product, in one direction or the other, between all of its vectors in a row vector and in
    /// [responses, features]. That of a single matrix is cut in two along the length of its results.
    /// </summary>
    private void Multiply(
        Tensor rowVector,
        Tensor byFeature,
        Func<int, int> lengthOf,
        Action<SingleMatrix, SingleMatrix.Vectors, SingleMatrix.Vectors, int, int> product
    )
    {
        double* overRows = rowVector.Pointer();
        double* overFeatures = byFeature.Pointer();
        int count = Rows.Responses / Matrices;
        int runs = Matrices == 1 ? 2 : 1;
        Rows.Compute.For(Matrices * runs, this.ProductWork(), piece =>
        {
            (int matrix, int run) = Math.DivRem(piece, runs);
            product(
                _matrices[matrix],
                new(overRows + Rows.Starts[matrix], this.DistinctRows(), count),
                new(overFeatures + ((nint)matrix * Features), (nint)Matrices * Features, count),
                lengthOf(matrix) * run / runs,
                lengthOf(matrix) * (run + 1) / runs
            );
        });
    }
}
