using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// Where each task's rows are in a row vector: a tensor with one number for each row of each task, such as the labels.
/// In memory the tasks always follow each other with no padding. The shape is [tasks, rows] if all tasks have equally
/// many rows, and [1, all rows] if not. Code that crosses between rows and tasks only through this class serves both.
/// </summary>
internal sealed class RowLayout : TensorOwner
{
    /// <summary>
    /// Tasks with up to this many rows all go in one batch, since their calls cost more than their rows.
    /// </summary>
    private const int FewRows = 16;

    // Both are [all rows], and null if the layout is even: each row's task, and its place in the batches laid end to
    // end.
    private readonly Tensor? _taskOfRow;
    private readonly Tensor? _placeInBatches;

    public RowLayout(int[] counts, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        (Counts, Compute, Starts) = (counts, compute, new int[counts.Length + 1]);
        for (int task = 0; task < counts.Length; task++)
        {
            Starts[task + 1] = checked(Starts[task] + counts[task]);
        }

        IsEven = Array.TrueForAll(counts, count => count == counts[0]);
        Shape = IsEven ? [Tasks, counts[0]] : [1, Total];
        if (IsEven)
        {
            Batches = [Own(new TaskBatch(this))];
            return;
        }

        Batches = [.. GroupBySize().Select(tasks => Own(new TaskBatch(this, [.. tasks])))];
        _taskOfRow = Keep(compute.UploadIndices(counts.SelectMany((count, task) => Enumerable.Repeat(task, count))));
        _placeInBatches = Keep(compute.UploadIndices(PlacesInBatches()));
    }

    public ComputeContext Compute { get; }

    /// <summary>The rows of each task, at least 1.</summary>
    public int[] Counts { get; }

    /// <summary>The place of each task's first row, and then <see cref="Total"/>.</summary>
    public int[] Starts { get; }

    public int Tasks => Counts.Length;

    public int Total => Starts[^1];

    public double MeanCount => (double)Total / Tasks;

    /// <summary>Whether all tasks have equally many rows.</summary>
    public bool IsEven { get; }

    /// <summary>Of a row vector.</summary>
    public long[] Shape { get; }

    /// <summary>
    /// The tasks in groups of about equal size, for the work that needs a dense matrix for each task.
    /// </summary>
    public IReadOnlyList<TaskBatch> Batches { get; }

    /// <summary>Makes one value for each task, [..., tasks or 1, 1], broadcast against a row vector.</summary>
    public Tensor PerRow(Tensor byTask) =>
        _taskOfRow is null || byTask.size(-2) == 1 ? byTask : RepeatForRows(byTask.squeeze(-1)).unsqueeze(-2);

    /// <summary>[..., tasks] to [..., all rows].</summary>
    public Tensor RepeatForRows(Tensor byTask) =>
        _taskOfRow is null ? byTask.repeat_interleave(Counts[0], dim: -1) : byTask.index_select(-1, _taskOfRow);

    /// <summary>Sums row vectors, which may have leading axes, within each task: [..., tasks, 1].</summary>
    public Tensor SumByTask(Tensor values) =>
        _taskOfRow is null
            ? values.sum(-1, keepdim: true)
            : Compute
                .Zeros([.. values.shape[..^2], Tasks])
                .scatter_add_(-1, _taskOfRow.expand([.. values.shape[..^2], Total]), values.squeeze(-2))
                .unsqueeze(-1);

    /// <summary>The Euclidean length of each task's part of a row vector, [tasks, 1].</summary>
    public Tensor Norms(Tensor values) => IsEven ? values.Norms(1) : SumByTask(values.Squared()).sqrt_();

    /// <summary>The inverse of <see cref="TaskBatch.TakeRows"/>: a row vector from one piece for each batch.</summary>
    public Tensor JoinRows(IReadOnlyList<Tensor> pieces) =>
        _placeInBatches is null
            ? pieces[0].reshape(Shape)
            : cat([.. pieces.Select(piece => piece.reshape(-1))], 0).index_select(0, _placeInBatches).view(Shape);

    /// <summary>The inverse of <see cref="TaskBatch.TakeTasks"/> along the first axis.</summary>
    public Tensor JoinTasks(IReadOnlyList<Tensor> pieces) =>
        IsEven
            ? pieces[0]
            : cat([.. pieces], 0)
                .index_select(0, Compute.UploadIndices(Batches.SelectMany(batch => batch.Tasks)).argsort());

    /// <summary>
    /// From large to small. A task opens a new group if it has under half the rows of the present group's first.
    /// </summary>
    private List<List<int>> GroupBySize()
    {
        var groups = new List<List<int>>();
        foreach (int task in Enumerable.Range(0, Tasks).OrderByDescending(task => Counts[task]))
        {
            if (groups.Count == 0 || Counts[groups[^1][0]] > Math.Max(FewRows, 2L * Counts[task]))
            {
                groups.Add([]);
            }

            groups[^1].Add(task);
        }

        return groups;
    }

    private int[] PlacesInBatches()
    {
        int[] places = new int[Total];
        int first = 0;
        foreach (TaskBatch batch in Batches)
        {
            foreach (int task in batch.Tasks)
            {
                for (int row = 0; row < Counts[task]; row++)
                {
                    places[Starts[task] + row] = first + row;
                }

                first += batch.Rows;
            }
        }

        return places;
    }
}
