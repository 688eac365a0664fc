using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// A large dense design on the CPU that is not copied: each of its matrices is a <see cref="SingleMatrix"/>. Solvers
/// multiply by all of it, and work on copies of a few columns. One that needs all columns gets a copy once.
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
            IDesign copy = Select(rows.Compute.UploadIndices(Enumerable.Range(0, features)).unsqueeze(0));
            KeepAll(copy.Tensors);
            return copy;
        });
    }

    public RowLayout Rows { get; }

    public int Features { get; }

    public int Matrices => _matrices.Length;

    public double Entries => (double)Features * this.DistinctRows();

    public IEnumerable<Tensor> Tensors => [];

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

    public Tensor Gram(Tensor rowWeights, int first = 0) => _copy.Value.Gram(rowWeights, first);

    public double GramWork(int features) => 2.0 * Rows.Total * features * features;

    public IDesign Select(Tensor features)
    {
        long count = features.size(1);
        int[] responses = [.. Enumerable.Range(0, features.size(0) == 1 ? Matrices : Rows.Responses)];
        int length = Rows.Starts[responses.Length];
        Tensor copy = Rows.IsEven
            ? Rows.Compute.Empty(responses.Length, count, Rows.Counts[0])
            : Rows.Compute.Empty(count, length);
        Copy(features, responses, copy, response => Rows.Starts[response] * (Rows.IsEven ? count : 1));
        return Rows.IsEven ? new DenseDesign(copy, Rows) : new RaggedDesign(copy, Rows);
    }

    public Tensor Columns(Tensor features, TaskBatch batch)
    {
        long[] shape = [batch.Responses.Length, features.size(1), batch.Rows];
        Tensor copy = Rows.IsEven ? Rows.Compute.Empty(shape) : Rows.Compute.Zeros(shape);
        Copy(features, batch.Responses, copy, member => member * shape[1] * shape[2]);
        return copy;
    }

    public Tensor Stacked() => _copy.Value.Stacked();

    public IColumnCursor OpenCursor(Tensor values, Tensor? mask = null) => _copy.Value.OpenCursor(values, mask);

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

    /// <summary>
    /// Writes the columns of the i-th listed response from <c>startOf(i)</c> on, one on each line of the destination.
    /// </summary>
    private void Copy(Tensor features, int[] responses, Tensor destination, Func<int, long> startOf)
    {
        int[][] lists = [.. features.DownloadIndices().Chunk((int)features.size(1))];
        double* columns = destination.Pointer();
        long stride = destination.size(-1);
        Rows.Compute.For(responses.Length, WorkCosts.Design.PrepareEntry * destination.NumberOfElements, member =>
            _matrices[responses[member] % Matrices]
                .WriteColumns(lists[responses[member] % lists.Length], columns + startOf(member), stride)
        );
    }
}
