using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// The entries of <see cref="SparseColumns"/> as three tensors, for any device: a product gathers, multiplies and
/// scatters. An operand is flattened to one row for each set of responses that covers every matrix once.
/// </summary>
internal sealed class SparseEntryTensors
{
    private readonly RowLayout _layout;
    private readonly int _repeats;
    private readonly int _features;

    // All are [1, entries]: an entry's place in a flattened row vector, its place in flattened weights, and its value.
    private readonly Tensor _rowPlaces;
    private readonly Tensor _weightPlaces;
    private readonly Tensor _values;

    public SparseEntryTensors(SparseColumns columns, RowLayout layout)
    {
        _layout = layout;
        _features = columns.Features;
        _repeats = layout.Responses / columns.Matrices;
        int count = checked((int)columns.CountEntries());
        int next = 0;
        (int[] rowPlaces, int[] weightPlaces, double[] values) = (new int[count], new int[count], new double[count]);
        for (int column = 0; column < columns.Starts.Length; column++)
        {
            (int feature, int response) = Math.DivRem(column, columns.Matrices);
            for (int at = columns.Starts[column]; at < columns.Ends[column]; at++, next++)
            {
                rowPlaces[next] = layout.Starts[response] + columns.RowIndices[at];
                weightPlaces[next] = (response * _features) + feature;
                values[next] = columns.Values[at];
            }
        }

        _rowPlaces = layout.Compute.UploadIndices(rowPlaces).unsqueeze(0);
        _weightPlaces = layout.Compute.UploadIndices(weightPlaces).unsqueeze(0);
        _values = layout.Compute.Upload(values, 1, count);
    }

    public IEnumerable<Tensor> Tensors => [_rowPlaces, _weightPlaces, _values];

    public Tensor Correlate(Tensor values) =>
        Multiply(values, _rowPlaces, _weightPlaces, [_layout.Responses, _features]);

    public Tensor Predict(Tensor weights) => Multiply(weights, _weightPlaces, _rowPlaces, _layout.Shape);

    private Tensor Multiply(Tensor operand, Tensor from, Tensor to, long[] shape)
    {
        using var scope = NewDisposeScope();
        Tensor terms = operand.reshape(_repeats, -1).gather(1, from.expand(_repeats, -1)).mul_(_values);
        Tensor result = _layout.Compute.Zeros(shape);
        result.view(_repeats, -1).AddAt(1, to.view(-1), terms);
        return result.MoveToOuterDisposeScope();
    }
}
