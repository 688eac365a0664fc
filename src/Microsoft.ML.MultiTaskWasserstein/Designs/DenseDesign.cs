using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>Dense matrices of tasks with equally many rows, so that every operation is one batched product.</summary>
/// <param name="columns">
/// X feature by feature, [tasks, features, rows], or [1, features, rows] if all tasks share it.
/// </param>
/// <param name="rows">An even layout.</param>
internal sealed class DenseDesign(Tensor columns, RowLayout rows) : IDesign
{
    private readonly int _rowCount = rows.Counts[0];

    public RowLayout Rows => rows;

    public int Features { get; } = (int)columns.size(1);

    public bool IsShared { get; } = columns.size(0) == 1;

    public double Entries => (double)Features * (IsShared ? _rowCount : rows.Total);

    public IEnumerable<Tensor> Tensors => [columns];

    private ComputeContext Compute => rows.Compute;

    public Tensor Correlate(Tensor values) =>
        Compute.Product(values.unsqueeze(IsShared ? 0 : 1), columns.transpose(1, 2)).view(-1, Features);

    public Tensor Predict(Tensor weights) =>
        Compute.Product(weights.unsqueeze(IsShared ? 0 : 1), columns).view(-1, _rowCount);

    public Tensor SquaredNorms() => columns.Norms(2).squeeze(2).Squared();

    public Tensor Gram(Tensor rowWeights) =>
        rowWeights.size(1) == 1
            ? Compute
                .Product(columns, columns.transpose(1, 2))
                .expand(rows.Tasks, -1, -1)
                .contiguous()
                .mul_(rowWeights.unsqueeze(2))
            : Compute.Product(
                (columns * rowWeights.unsqueeze(1)).expand(rows.Tasks, -1, -1),
                columns.expand(rows.Tasks, -1, -1).transpose(1, 2)
            );

    public double GramWork(int features) => 2.0 * rows.Total * features * features;

    public IDesign Select(Tensor features) =>
        new DenseDesign(Copy(IsShared ? features : features.expand(rows.Tasks, -1)), rows);

    public Tensor Columns(Tensor features, TaskBatch batch) => Copy(features);

    public Tensor Stacked() => columns.transpose(0, 1).reshape(Features, -1);

    public Tensor Column(int feature) => columns.select(1, feature);

    public unsafe IColumnCursor OpenCursor(Tensor values)
    {
        long[] taskOffsets = new long[rows.Tasks];
        for (int task = 0; !IsShared && task < taskOffsets.Length; task++)
        {
            taskOffsets[task] = (long)task * Features * _rowCount;
        }

        return new DenseColumnCursor(columns.Pointer(), _rowCount, taskOffsets, rows, values.Pointer());
    }

    private Tensor Copy(Tensor features)
    {
        Tensor flat = IsShared ? features.reshape(-1) : Compute.FlatIndices(features, rows.Tasks, Features);
        return columns.view(-1, _rowCount).index_select(0, flat).view(-1, features.size(1), _rowCount);
    }
}
