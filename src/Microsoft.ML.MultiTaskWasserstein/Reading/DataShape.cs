namespace Microsoft.ML.MultiTaskWasserstein.Reading;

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
