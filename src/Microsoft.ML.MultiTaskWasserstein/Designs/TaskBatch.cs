using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// Some tasks of about equal size, with all their outputs. A batched factorisation needs matrices of one shape, so
/// within a batch the shorter tasks are filled up with zeros. That happens only in scratch tensors, and at most doubles
/// a task of over 16 rows.
/// </summary>
internal sealed class TaskBatch : TensorOwner
{
    // All are null for the one batch of an even layout, where there is nothing to pick or fill.
    private readonly Tensor? _responses;
    private readonly Tensor? _places;
    private readonly Tensor? _isFiller;

    /// <summary>All responses of an even layout.</summary>
    public TaskBatch(RowLayout layout) =>
        (Responses, Rows) = ([.. Enumerable.Range(0, layout.Responses)], layout.Counts[0]);

    public TaskBatch(RowLayout layout, IReadOnlyList<int> tasks)
    {
        int[] responses =
        [
            .. from output in Enumerable.Range(0, layout.Outputs)
            from task in tasks
            select (output * layout.Tasks) + task,
        ];
        (Responses, Rows) = (responses, responses.Max(response => layout.Counts[response]));
        int[] places =
        [
            .. from response in responses
            from row in Enumerable.Range(0, Rows)
            select row < layout.Counts[response] ? layout.Starts[response] + row : -1,
        ];
        _responses = Keep(layout.Compute.UploadIndices(responses));
        _places = Keep(layout.Compute.UploadIndices(places.Select(place => Math.Max(place, 0))));
        _isFiller = Keep(layout.Compute.UploadIndices(places).IsBelow(0));
    }

    /// <summary>Output by output, as in the layout.</summary>
    public int[] Responses { get; }

    /// <summary>The rows of the batch's largest task.</summary>
    public int Rows { get; }

    /// <summary>
    /// The batch's part of a tensor whose given axis runs over all responses. An axis of length 1 stands for every
    /// response.
    /// </summary>
    public Tensor TakeResponses(Tensor byResponse, int axis = 0) =>
        _responses is null || byResponse.size(axis) == 1 ? byResponse : byResponse.index_select(axis, _responses);

    /// <summary>
    /// The batch's part of row vectors, which may have leading axes: [..., the batch's responses, rows].
    /// </summary>
    public Tensor TakeRows(Tensor values) =>
        _places is null
            ? values
            : values
                .index_select(-1, _places)
                .FillWhere(_isFiller!, 0)
                .view([.. values.shape[..^2], Responses.Length, Rows]);
}
