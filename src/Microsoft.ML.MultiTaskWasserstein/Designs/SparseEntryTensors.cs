using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// The entries of <see cref="SparseColumns"/> as three tensors, for any device: a product gathers, multiplies and
/// scatters. Operands are flattened, to [tasks, length] if the tasks share a matrix and to [1, length] if not.
/// </summary>
internal sealed class SparseEntryTensors
{
    private readonly RowLayout _layout;
    private readonly int _lines;
    private readonly int _features;

    // Entries are sorted by feature, and feature j has those from _firstEntries[j] up to _firstEntries[j + 1].
    private readonly int[] _firstEntries;

    // All are [1, entries]: an entry's place in a flattened row vector, its place in flattened weights, and its value.
    private readonly Tensor _rowPlaces;
    private readonly Tensor _weightPlaces;
    private readonly Tensor _values;

    public SparseEntryTensors(SparseColumns columns, RowLayout layout)
    {
        (_layout, _features, _lines) = (layout, columns.Features, layout.Tasks / columns.Matrices);
        int count = checked((int)columns.CountEntries());
        int next = 0;
        (int[] rowPlaces, int[] weightPlaces, double[] values) = (new int[count], new int[count], new double[count]);
        _firstEntries = new int[_features + 1];
        for (int column = 0; column < columns.Starts.Length; column++)
        {
            (int feature, int task) = Math.DivRem(column, columns.Matrices);
            for (int at = columns.Starts[column]; at < columns.Ends[column]; at++, next++)
            {
                rowPlaces[next] = layout.Starts[task] + columns.RowIndices[at];
                weightPlaces[next] = (task * _features) + feature;
                values[next] = columns.Values[at];
            }

            _firstEntries[feature + 1] = next;
        }

        _rowPlaces = layout.Compute.UploadIndices(rowPlaces).unsqueeze(0);
        _weightPlaces = layout.Compute.UploadIndices(weightPlaces).unsqueeze(0);
        _values = layout.Compute.Upload(values, 1, count);
    }

    public IEnumerable<Tensor> Tensors => [_rowPlaces, _weightPlaces, _values];

    public Tensor Correlate(Tensor values) => Multiply(values, _rowPlaces, _weightPlaces, [_layout.Tasks, _features]);

    public Tensor Predict(Tensor weights) => Multiply(weights, _weightPlaces, _rowPlaces, _layout.Shape);

    public Tensor Column(int feature)
    {
        Tensor OfFeature(Tensor entries) =>
            entries.narrow(1, _firstEntries[feature], _firstEntries[feature + 1] - _firstEntries[feature]);
        Tensor column = _layout
            .Compute.Zeros(1, _layout.Total / _lines)
            .scatter_(1, OfFeature(_rowPlaces), OfFeature(_values));
        return column.view(-1, _layout.Shape[1]);
    }

    private Tensor Multiply(Tensor operand, Tensor from, Tensor to, long[] shape)
    {
        using var scope = NewDisposeScope();
        Tensor terms = operand.reshape(_lines, -1).gather(1, from.expand(_lines, -1)).mul_(_values);
        Tensor result = _layout.Compute.Zeros(shape);
        result.view(_lines, -1).scatter_add_(1, to.expand(_lines, -1), terms);
        return result.MoveToOuterDisposeScope();
    }
}
