using Microsoft.ML.MultiTaskWasserstein.Compute;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Designs;

/// <summary>
/// The tasks and outputs of a problem, and where their rows are. One output of one task is a response: it has its own
/// labels and weights. Response <c>output · Tasks + task</c> has the rows of its task.
/// <para>
/// A row vector is a tensor with one number for each row of each response, such as the labels. In memory the responses
/// follow each other with no padding. The shape is [responses, rows] if all tasks have equally many rows, and
/// [1, all rows] if not. Code that crosses between rows and responses only through this class serves both.
/// </para>
/// </summary>
internal sealed class RowLayout : TensorOwner
{
    /// <summary>
    /// Tasks with up to this many rows all go in one batch, since their calls cost more than their rows.
    /// </summary>
    private const int FewRows = 16;

    // Both are [all rows], and null if the layout is even: each row's response, and its place in the batches laid end
    // to end.
    private readonly Tensor? _responseOfRow;
    private readonly Tensor? _placeInBatches;
    private readonly RunSums? _sums;

    /// <param name="taskCounts">The rows of each task.</param>
    /// <param name="outputs">The outputs of each task.</param>
    public RowLayout(int[] taskCounts, int outputs, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        int[] counts = [.. Enumerable.Repeat(taskCounts, outputs).SelectMany(ofTasks => ofTasks)];
        (Tasks, Outputs) = (taskCounts.Length, outputs);
        Counts = counts;
        Compute = compute;
        Starts = new int[counts.Length + 1];
        for (int response = 0; response < counts.Length; response++)
        {
            Starts[response + 1] = checked(Starts[response] + counts[response]);
        }

        IsEven = Array.TrueForAll(counts, count => count == counts[0]);
        Shape = IsEven ? [Responses, counts[0]] : [1, Total];
        if (IsEven)
        {
            Batches = [Own(new TaskBatch(this))];
            return;
        }

        Batches = [.. GroupBySize().Select(tasks => Own(new TaskBatch(this, tasks)))];
        _responseOfRow = Keep(ResponseOfEachRow(Responses));
        _placeInBatches = Keep(compute.UploadIndices(PlacesInBatches()));
        _sums = Own(new RunSums(counts, compute));
    }

    public ComputeContext Compute { get; }

    /// <summary>The rows of each response, at least 1.</summary>
    public int[] Counts { get; }

    /// <summary>The place of each response's first row, and then <see cref="Total"/>.</summary>
    public int[] Starts { get; }

    public int Tasks { get; }

    public int Outputs { get; }

    public int Responses => Counts.Length;

    public int Total => Starts[^1];

    public double MeanCount => (double)Total / Responses;

    /// <summary>Whether all tasks have equally many rows.</summary>
    public bool IsEven { get; }

    /// <summary>The shape of a row vector.</summary>
    public long[] Shape { get; }

    /// <summary>
    /// The tasks in groups of about equal size, for the work that needs a dense matrix for each response.
    /// </summary>
    public IReadOnlyList<TaskBatch> Batches { get; }

    /// <summary>A row vector from each response's values. A task with no rows keeps its one 0.</summary>
    public Tensor Upload(Func<int, double[]> ofResponse)
    {
        double[] values = new double[Total];
        for (int response = 0; response < Responses; response++)
        {
            ofResponse(response).CopyTo(values, Starts[response]);
        }

        return Compute.Upload(values, Shape);
    }

    /// <summary>A row vector as [outputs, the rows of all tasks], in which a column is one row's outputs.</summary>
    public Tensor ByOutput(Tensor values) => Shape[0] == Outputs ? values : values.reshape(Outputs, -1);

    /// <summary>The inverse of <see cref="ByOutput"/>.</summary>
    public Tensor FromOutputs(Tensor values) => Shape[0] == Outputs ? values : values.reshape(Shape);

    /// <summary>Makes one value for each response, [..., responses or 1, 1], broadcast against a row vector.</summary>
    public Tensor PerRow(Tensor byResponse) =>
        _responseOfRow is null || byResponse.size(-2) == 1
            ? byResponse
            : RepeatForRows(byResponse.squeeze(-1)).unsqueeze(-2);

    /// <summary>For each row of the first so many responses, the index of its response.</summary>
    public Tensor ResponseOfEachRow(int responses) =>
        Compute.UploadIndices(Counts.Take(responses).SelectMany((count, index) => Enumerable.Repeat(index, count)));

    /// <summary>[..., responses] to [..., all rows].</summary>
    public Tensor RepeatForRows(Tensor byResponse) =>
        _responseOfRow is null
            ? byResponse.repeat_interleave(Counts[0], dim: -1)
            : byResponse.index_select(-1, _responseOfRow);

    /// <summary>Sums row vectors, which may have leading axes, within each response: [..., responses, 1].</summary>
    public Tensor SumByResponse(Tensor values) =>
        _sums is null ? values.sum(-1, keepdim: true) : _sums.Of(values.squeeze(-2)).unsqueeze(-1);

    /// <summary>The inner product of two row vectors within each response, [responses, 1].</summary>
    public Tensor Inner(Tensor left, Tensor right) => IsEven ? left.InnerByRow(right) : SumByResponse(left * right);

    /// <summary>The Euclidean length of each response's part of a row vector, [responses, 1].</summary>
    public Tensor Norms(Tensor values) => IsEven ? values.Norms(1) : SumByResponse(values.Squared()).sqrt_();

    /// <summary>The inverse of <see cref="TaskBatch.TakeRows"/>: a row vector from one piece for each batch.</summary>
    public Tensor JoinRows(IReadOnlyList<Tensor> pieces) =>
        _placeInBatches is null
            ? pieces[0].reshape(Shape)
            : cat([.. pieces.Select(piece => piece.reshape(-1))], 0).index_select(0, _placeInBatches).view(Shape);

    /// <summary>The inverse of <see cref="TaskBatch.TakeResponses"/> along the first axis.</summary>
    public Tensor JoinResponses(IReadOnlyList<Tensor> pieces) =>
        IsEven
            ? pieces[0]
            : cat([.. pieces], 0)
                .index_select(0, Compute.UploadIndices(Batches.SelectMany(batch => batch.Responses)).argsort());

    /// <summary>
    /// Groups the tasks from large to small. A task opens a new group if it has under half the rows of the group's
    /// largest, so padding at most doubles it.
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
            foreach (int response in batch.Responses)
            {
                for (int row = 0; row < Counts[response]; row++)
                {
                    places[Starts[response] + row] = first + row;
                }

                first += batch.Rows;
            }
        }

        return places;
    }
}
