using Microsoft.ML.MultiTaskWasserstein.Reading;

namespace Microsoft.ML.MultiTaskWasserstein.Models;

/// <summary>What scoring needs to know of the training data's columns.</summary>
/// <param name="Features">The feature column's name.</param>
/// <param name="Form">The form of the label, which the scores take too.</param>
/// <param name="Label">The label column, whose key values name the classes. Only a key needs it.</param>
/// <param name="Task">The task column, if there is one.</param>
/// <param name="TaskIndex">The transformer that numbers its tasks.</param>
internal sealed record ScoringLayout(
    string Features,
    LabelForm Form,
    DataViewSchema.Column? Label = null,
    DataViewSchema.Column? Task = null,
    ITransformer? TaskIndex = null
);
