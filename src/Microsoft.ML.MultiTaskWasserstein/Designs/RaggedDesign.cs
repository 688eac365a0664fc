using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// Dense matrices of tasks with different numbers of rows, stacked on top of each other with no padding.
/// </summary>
/// <param name="columns">X feature by feature, [features, all rows].</param>
/// <param name="rows">A layout that is not even.</param>
internal sealed unsafe class RaggedDesign(Tensor columns, RowLayout rows) : IDesign
{
    public RowLayout Rows => rows;

    public int Features { get; } = (int)columns.size(0);

    public bool IsShared => false;

    public double Entries => (double)Features * rows.Total;

    public IEnumerable<Tensor> Tensors => [columns];

    private ComputeContext Compute => rows.Compute;

    public Tensor Correlate(Tensor values) =>
        Compute.UseCpuLoops ? ColumnLoops.Correlate(this, values) : SumByTask(columns * values);

    public Tensor Predict(Tensor weights)
    {
        if (!Compute.UseCpuLoops)
        {
            return rows.RepeatForRows(weights.t()).mul_(columns).sum(0, keepdim: true);
        }

        Tensor result = Compute.Zeros(rows.Shape);
        double* matrix = columns.Pointer();
        double* factors = weights.contiguous().Pointer();
        double* sums = result.Pointer();
        Compute.For(rows.Tasks, WorkCosts.MemoryRead * Entries, task =>
            ThinProductLoops.AddCombinations(
                factors + ((long)task * Features),
                1,
                matrix + rows.Starts[task],
                Features,
                rows.Counts[task],
                rows.Total,
                sums + rows.Starts[task]
            )
        );
        return result;
    }

    public Tensor SquaredNorms() =>
        Compute.UseCpuLoops
            ? stack([.. Enumerable.Range(0, rows.Tasks).Select(task => OfTask(task).norm(1))], 0).Squared()
            : SumByTask(columns.Squared());

    public Tensor Gram(Tensor rowWeights) => this.GramByBatches(rowWeights);

    public double GramWork(int features) =>
        2.0 * features * features * rows.Batches.Sum(batch => (double)batch.Tasks.Length * batch.Rows);

    public IDesign Select(Tensor features)
    {
        if (features.size(0) == 1)
        {
            return new RaggedDesign(columns.index_select(0, features.squeeze(0)), rows);
        }

        if (!Compute.UseCpuLoops)
        {
            return new RaggedDesign(columns.gather(0, rows.RepeatForRows(features.t())), rows);
        }

        Tensor selected = Compute.Empty(features.size(1), rows.Total);
        CopyColumns(features, [.. Enumerable.Range(0, rows.Tasks)], selected, task => rows.Starts[task], rows.Total);
        return new RaggedDesign(selected, rows);
    }

    public Tensor Columns(Tensor features, TaskBatch batch)
    {
        if (!Compute.UseCpuLoops)
        {
            return batch.TakeRows(Select(features).Tensors.Single().unsqueeze(1)).transpose(0, 1).contiguous();
        }

        long count = features.size(1);
        Tensor copy = Compute.Zeros(batch.Tasks.Length, count, batch.Rows);
        CopyColumns(features, batch.Tasks, copy, member => member * count * batch.Rows, batch.Rows);
        return copy;
    }

    public Tensor Stacked() => columns;

    public Tensor Column(int feature) => columns.narrow(0, feature, 1);

    public IColumnCursor OpenCursor(Tensor values) =>
        new DenseColumnCursor(
            columns.Pointer(),
            rows.Total,
            Array.ConvertAll(rows.Starts, start => (long)start),
            rows,
            values.Pointer()
        );

    private Tensor OfTask(int task) => columns.narrow(1, rows.Starts[task], rows.Counts[task]);

    /// <summary>[features, all rows] to [tasks, features].</summary>
    private Tensor SumByTask(Tensor entries) => rows.SumByTask(entries.unsqueeze(1)).squeeze(2).t().contiguous();

    /// <summary>
    /// Writes the columns of the i-th listed task from <c>startOf(i)</c> on, <paramref name="stride"/> apart.
    /// </summary>
    private void CopyColumns(Tensor features, int[] tasks, Tensor destination, Func<int, long> startOf, long stride)
    {
        int[] chosen = features.DownloadIndices();
        int count = (int)features.size(1);
        double* from = columns.Pointer();
        double* to = destination.Pointer();
        for (int member = 0; member < tasks.Length; member++)
        {
            (int task, long start) = (tasks[member], startOf(member));
            for (int index = 0; index < count; index++)
            {
                double* column = from + ((long)chosen[(task * count) + index] * rows.Total) + rows.Starts[task];
                new Span<double>(column, rows.Counts[task]).CopyTo(
                    new(to + start + (index * stride), rows.Counts[task])
                );
            }
        }
    }
}
