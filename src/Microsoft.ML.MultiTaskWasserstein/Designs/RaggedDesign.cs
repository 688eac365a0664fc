using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// Dense matrices of tasks with different numbers of rows, stacked on top of each other with no padding.
/// </summary>
/// <param name="columns">X feature by feature, [features, the rows of all tasks or of all responses].</param>
/// <param name="rows">A layout that is not even.</param>
internal sealed unsafe class RaggedDesign(Tensor columns, RowLayout rows) : IStorage
{
    private readonly long _length = columns.size(1);

    public RowLayout Rows => rows;

    public int Features { get; } = (int)columns.size(0);

    public int Matrices => _length == rows.Total ? rows.Responses : rows.Tasks;

    public IEnumerable<Tensor> Tensors => [columns];

    private ComputeContext Compute => rows.Compute;

    public IStorage For(RowLayout layout) => new RaggedDesign(columns, layout);

    public Tensor Correlate(Tensor values)
    {
        if (Compute.UseCpuLoops)
        {
            return ColumnLoops.Correlate(this, values);
        }

        Tensor terms = (columns.unsqueeze(1) * values.reshape(-1, _length)).view(Features, 1, -1);
        return rows.SumByResponse(terms).squeeze(2).t().contiguous();
    }

    public Tensor Predict(Tensor weights)
    {
        if (!Compute.UseCpuLoops)
        {
            Tensor terms = rows.RepeatForRows(weights.t()).view(Features, -1, _length).mul_(columns.unsqueeze(1));
            return terms.sum(dim: 0).view(rows.Shape);
        }

        Tensor result = Compute.Zeros(rows.Shape);
        double* matrix = columns.Pointer();
        double* factors = weights.contiguous().Pointer();
        double* sums = result.Pointer();
        Compute.For(rows.Responses, this.ProductWork(), response =>
            ThinProductLoops.AddCombinations(
                factors + ((long)response * Features),
                1,
                matrix + OffsetOf(response),
                Features,
                rows.Counts[response],
                _length,
                sums + rows.Starts[response]
            )
        );
        return result;
    }

    public IDesign Select(Tensor features)
    {
        if (features.size(0) == 1)
        {
            return new RaggedDesign(columns.index_select(0, features.squeeze(0)), rows);
        }

        if (!Compute.UseCpuLoops)
        {
            Tensor byRow = rows.RepeatForRows(features.t()).view(-1, _length);
            return new RaggedDesign(columns.gather(0, byRow).view(-1, rows.Total), rows);
        }

        int[] chosen = features.DownloadIndices();
        int count = (int)features.size(1);
        Tensor selected = Compute.Empty(count, rows.Total);
        double* from = columns.Pointer();
        double* to = selected.Pointer();
        for (int at = 0; at < chosen.Length; at++)
        {
            (int response, int index) = Math.DivRem(at, count);
            new Span<double>(from + (chosen[at] * _length) + OffsetOf(response), rows.Counts[response]).CopyTo(
                new(to + ((long)index * rows.Total) + rows.Starts[response], rows.Counts[response])
            );
        }

        return new RaggedDesign(selected, rows);
    }

    public Tensor Stacked() => columns;

    public IColumnCursor OpenCursor(Tensor values, Tensor? mask = null)
    {
        long[] offsets = [.. Enumerable.Range(0, rows.Responses).Select(OffsetOf)];
        return new DenseColumnCursor(columns.Pointer(), _length, offsets, rows, values, mask);
    }

    /// <summary>Where a response's rows start within a column.</summary>
    private long OffsetOf(int response) => rows.Starts[response] % _length;
}
