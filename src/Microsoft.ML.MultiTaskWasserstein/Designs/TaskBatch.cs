using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// Some tasks of about equal size. A batched factorisation needs matrices of one shape, so within a batch the shorter
/// tasks are filled up with zeros. That happens only in scratch tensors, and at most doubles a task of over 16 rows.
/// </summary>
internal sealed class TaskBatch : TensorOwner
{
    // All are null for the one batch of an even layout, where there is nothing to pick or fill.
    private readonly Tensor? _tasks;
    private readonly Tensor? _places;
    private readonly Tensor? _isFiller;

    /// <summary>All tasks of an even layout.</summary>
    public TaskBatch(RowLayout layout) => (Tasks, Rows) = ([.. Enumerable.Range(0, layout.Tasks)], layout.Counts[0]);

    public TaskBatch(RowLayout layout, int[] tasks)
    {
        (Tasks, Rows) = (tasks, tasks.Max(task => layout.Counts[task]));
        int[] places =
        [
            .. from task in tasks
            from row in Enumerable.Range(0, Rows)
            select row < layout.Counts[task] ? layout.Starts[task] + row : -1,
        ];
        _tasks = Keep(layout.Compute.UploadIndices(tasks));
        _places = Keep(layout.Compute.UploadIndices(places.Select(place => Math.Max(place, 0))));
        _isFiller = Keep(layout.Compute.UploadIndices(places).IsBelow(0));
    }

    public int[] Tasks { get; }

    /// <summary>The rows of the batch's largest task.</summary>
    public int Rows { get; }

    /// <summary>
    /// The batch's part of a tensor whose given axis runs over all tasks. An axis of length 1 stands for every task.
    /// </summary>
    public Tensor TakeTasks(Tensor byTask, int axis = 0) =>
        _tasks is null || byTask.size(axis) == 1 ? byTask : byTask.index_select(axis, _tasks);

    /// <summary>The batch's part of row vectors, which may have leading axes: [..., the batch's tasks, rows].</summary>
    public Tensor TakeRows(Tensor values) =>
        _places is null
            ? values
            : values
                .index_select(-1, _places)
                .FillWhere(_isFiller!, 0)
                .view([.. values.shape[..^2], Tasks.Length, Rows]);
}
