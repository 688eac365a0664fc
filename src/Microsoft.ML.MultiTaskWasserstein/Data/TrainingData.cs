using Microsoft.ML.MultiTaskWasserstein.Datasets;

namespace Microsoft.ML.MultiTaskWasserstein.Data;

/// <summary>What was read from a data view.</summary>
/// <param name="Shape">The view's layout.</param>
/// <param name="Rows">The rows of the tasks that have any.</param>
/// <param name="TaskNames">Of all tasks, classes with no rows included.</param>
/// <param name="TrainedTasks">For each task of <paramref name="Rows"/>, its index among the names.</param>
/// <param name="Groups">
/// For each row, the task or class that it belongs to; 0 for wide data. A Boolean label splits each task in two.
/// </param>
/// <param name="TaskIndex">For long data, the transformer that numbers the tasks.</param>
/// <param name="SamplingKeys">
/// For each row, a hash of its sampling key, or 0 if that is missing. Null without such a column.
/// </param>
internal sealed record TrainingData(
    DataShape Shape,
    Dataset Rows,
    string[] TaskNames,
    int[] TrainedTasks,
    int[] Groups,
    ITransformer? TaskIndex,
    uint[]? SamplingKeys
);
