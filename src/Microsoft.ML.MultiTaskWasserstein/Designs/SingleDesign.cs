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
    private readonly int _rowCount;
    private readonly Lazy<DenseDesign> _copy;

    /// <param name="matrices">The distinct matrices.</param>
    /// <param name="features">Their width.</param>
    /// <param name="rows">An even layout.</param>
    public SingleDesign(SingleMatrix[] matrices, int features, RowLayout rows)
    {
        _matrices = matrices;
        _rowCount = rows.Counts[0];
        Features = features;
        Rows = rows;
        _copy = new(() =>
            new(Keep(Copy(rows.Compute.UploadIndices(Enumerable.Range(0, features)).expand(Matrices, -1))), rows)
        );
    }

    private delegate void Product(SingleMatrix.Vectors given, SingleMatrix.Vectors results, int first, int end);

    public RowLayout Rows { get; }

    public int Features { get; }

    public int Matrices => _matrices.Length;

    public double Entries => (double)Matrices * Features * _rowCount;

    public IEnumerable<Tensor> Tensors => [];

    public IStorage For(RowLayout layout) => new SingleDesign(_matrices, Features, layout);

    public Tensor Correlate(Tensor values) =>
        Multiply(values, Features, matrix => matrix.Correlate);

    public Tensor Predict(Tensor weights) =>
        Multiply(weights, _rowCount, matrix => matrix.Predict);

    public Tensor Gram(Tensor rowWeights, int first = 0) => _copy.Value.Gram(rowWeights, first);

    public double GramWork(int features) => 2.0 * Rows.Total * features * features;

    public IDesign Select(Tensor features) =>
        new DenseDesign(Copy(features.size(0) == 1 ? features.expand(Matrices, -1) : features), Rows);

    public Tensor Columns(Tensor features, TaskBatch batch) => Copy(features);

    public Tensor Stacked() => _copy.Value.Stacked();

    public IColumnCursor OpenCursor(Tensor values, Tensor? mask = null) => _copy.Value.OpenCursor(values, mask);

    /// <summary>
    /// Each matrix's product with all of its vectors, whose results have some length. A single one is cut in two.
    /// </summary>
    private Tensor Multiply(Tensor vectors, int length, Func<SingleMatrix, Product> productOf)
    {
        using Tensor ordered = vectors.contiguous();
        int count = (int)ordered.size(0);
        nint stride = (nint)ordered.size(1);
        Tensor result = Rows.Compute.Zeros(count, length);
        double* inputs = ordered.Pointer();
        double* outputs = result.Pointer();
        int runs = Matrices == 1 ? 2 : 1;
        Rows.Compute.For(Matrices * runs, this.ProductWork(), piece =>
        {
            (int matrix, int run) = Math.DivRem(piece, runs);
            SingleMatrix.Vectors Own(double* all, nint size) =>
                new(all + (matrix * size), Matrices * size, count / Matrices);
            productOf(_matrices[matrix])(
                Own(inputs, stride),
                Own(outputs, length),
                length * run / runs,
                length * (run + 1) / runs
            );
        });
        return result;
    }

    /// <summary>[lists, k, rows]: the columns that each list of features picks from its own matrix.</summary>
    private Tensor Copy(Tensor features)
    {
        int[] all = features.DownloadIndices();
        int lists = (int)features.size(0);
        int count = (int)features.size(1);
        Tensor result = Rows.Compute.Empty(lists, count, _rowCount);
        double* columns = result.Pointer();
        Rows.Compute.For(lists, WorkCosts.Design.PrepareEntry * result.NumberOfElements, list =>
            _matrices[list % Matrices]
                .WriteColumns(all[(list * count)..((list + 1) * count)], columns + ((long)list * count * _rowCount))
        );
        return result;
    }
}
