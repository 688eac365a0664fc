using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>Dense matrices of tasks with equally many rows, so that every operation is one batched product.</summary>
/// <param name="columns">X feature by feature, [matrices, features, rows].</param>
/// <param name="rows">An even layout.</param>
internal sealed class DenseDesign(Tensor columns, RowLayout rows) : IStorage
{
    private readonly int _rowCount = rows.Counts[0];

    public RowLayout Rows => rows;

    public int Features { get; } = (int)columns.size(1);

    public int Matrices { get; } = (int)columns.size(0);

    public IEnumerable<Tensor> Tensors => [columns];

    private ComputeContext Compute => rows.Compute;

    /// <summary>The dense design, even or ragged, whose <see cref="IDesign.Stacked"/> columns these are.</summary>
    public static IStorage FromStacked(Tensor stacked, RowLayout rows) =>
        rows.IsEven
            ? new DenseDesign(stacked.reshape(stacked.size(0), -1, rows.Counts[0]).transpose(0, 1).contiguous(), rows)
            : new RaggedDesign(stacked.contiguous(), rows);

    public IStorage For(RowLayout layout) => new DenseDesign(columns, layout);

    public Tensor Correlate(Tensor values) => Multiply(values, columns.transpose(1, 2));

    public Tensor Predict(Tensor weights) => Multiply(weights, columns);

    public Tensor Gram(Tensor rowWeights, int first = 0)
    {
        Tensor some = columns.From(1, first);
        if (rowWeights.size(1) == 1)
        {
            // A weight that is the same on all rows lets the responses of a matrix share one product.
            Tensor plain = Compute.Product(some, columns.transpose(1, 2));
            return plain.repeat(rows.Responses / Matrices, 1, 1).mul_(rowWeights.unsqueeze(2));
        }

        Tensor weighted = some * rowWeights.expand(rows.Shape).reshape(-1, Matrices, 1, _rowCount);
        Tensor all = columns.expand(weighted.size(0), -1, -1, -1).flatten(0, 1);
        return Compute.Product(weighted.flatten(0, 1), all.transpose(1, 2));
    }

    public IDesign Select(Tensor features) =>
        new DenseDesign(Copy(features.size(0) == 1 ? features.expand(Matrices, -1) : features), rows);

    public Tensor Columns(Tensor features, TaskBatch batch) => Copy(features);

    public Tensor Stacked() => columns.transpose(0, 1).reshape(Features, -1);

    public unsafe IColumnCursor OpenCursor(Tensor values, Tensor? mask = null)
    {
        long[] offsets = new long[rows.Responses];
        for (int response = 0; response < offsets.Length; response++)
        {
            offsets[response] = (long)(response % Matrices) * Features * _rowCount;
        }

        return new DenseColumnCursor(columns.Pointer(), _rowCount, offsets, rows, values, mask);
    }

    /// <summary>
    /// Each response's vector times its matrix: [responses, a] and [matrices, a, b] give [responses, b].
    /// </summary>
    private Tensor Multiply(Tensor vectors, Tensor matrices) =>
        Compute
            .Product(vectors.reshape(-1, Matrices, vectors.size(1)).transpose(0, 1), matrices)
            .transpose(0, 1)
            .reshape(vectors.size(0), -1);

    /// <summary>[lists, k, rows]: the columns that each list of features picks from its own matrix.</summary>
    private Tensor Copy(Tensor features)
    {
        long count = features.size(1);
        Tensor flat =
            Matrices == 1
                ? features.reshape(-1)
                : Compute.FlatIndices(features.reshape(-1, Matrices, count), Matrices, Features);
        return columns.view(-1, _rowCount).index_select(0, flat).view(-1, count, _rowCount);
    }
}
