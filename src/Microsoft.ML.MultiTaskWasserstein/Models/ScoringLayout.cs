using Microsoft.ML.MultiTaskWasserstein.Data;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>What scoring needs to know of the training data's columns.</summary>
/// <param name="Shape">The data's layout.</param>
/// <param name="Features">The feature column's name.</param>
/// <param name="Label">For classes, the label column, whose key values name them.</param>
/// <param name="Task">For long data, the task column.</param>
/// <param name="TaskIndex">For long data, the transformer that numbers the tasks.</param>
internal sealed record ScoringLayout(
    DataShape Shape,
    string Features,
    DataViewSchema.Column? Label,
    DataViewSchema.Column? Task,
    ITransformer? TaskIndex
);
