using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Reading;

/// <summary>What was read from a data view.</summary>
/// <param name="Shape">The view's layout.</param>
/// <param name="Rows">The usable rows, with the outputs that have any.</param>
/// <param name="TaskNames">The values of the task column; empty if there is none.</param>
/// <param name="OutputNames">Of all outputs, classes with no rows included.</param>
/// <param name="TrainedOutputs">For each output of <paramref name="Rows"/>, its index among the names.</param>
/// <param name="Classes">For each row, its class or Boolean answer. Null for numbers.</param>
/// <param name="TaskIndex">The transformer that numbers the tasks, if there is a task column.</param>
/// <param name="SamplingKeys">
/// For each row, a hash of its sampling key, or 0 if that is missing. Null without such a column.
/// </param>
internal sealed record TrainingData(
    DataShape Shape,
    Dataset Rows,
    string[] TaskNames,
    string[] OutputNames,
    int[] TrainedOutputs,
    int[]? Classes,
    ITransformer? TaskIndex,
    uint[]? SamplingKeys
)
{
    /// <summary>For each of the <see cref="Rows"/>, its position in the view.</summary>
    public required int[] Positions { get; init; }

    /// <summary>The number of rows in the view, with those that were skipped.</summary>
    public required int ViewLength { get; init; }

    /// <summary>
    /// Values for the responses of <see cref="Rows"/> in the order that users see: task by task, and within a task one
    /// for each of the <see cref="OutputNames"/>.
    /// </summary>
    public T[] InUserOrder<T>(T[] byResponse, T absent)
    {
        int tasks = Rows.Tasks.Length;
        T[] all = [.. Enumerable.Repeat(absent, tasks * OutputNames.Length)];
        for (int response = 0; response < byResponse.Length; response++)
        {
            all[(response % tasks * OutputNames.Length) + TrainedOutputs[response / tasks]] = byResponse[response];
        }

        return all;
    }
}

/// <summary>How tasks and outputs are laid out in a data view.</summary>
/// <param name="HasTasks">Whether a column names each row's task.</param>
/// <param name="Label">The form of the label column, which gives the outputs.</param>
internal readonly record struct DataShape(bool HasTasks, LabelForm Label);

/// <summary>What one row's label is.</summary>
internal enum LabelForm
{
    /// <summary>A number or a Boolean: one output.</summary>
    Scalar,

    /// <summary>A vector, with one output for each slot.</summary>
    Vector,

    /// <summary>A key, with one output for each class.</summary>
    Key,
}
