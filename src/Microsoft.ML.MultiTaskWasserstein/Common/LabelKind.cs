namespace Microsoft.ML.MultiTaskWasserstein.Common;

/// <summary>What a trainer predicts.</summary>
internal enum LabelKind
{
    Number,

    /// <summary>One of several classes, each of which is a task with labels of 0 and 1.</summary>
    Class,

    /// <summary>Yes or no, held as 1 or 0.</summary>
    Boolean,
}
