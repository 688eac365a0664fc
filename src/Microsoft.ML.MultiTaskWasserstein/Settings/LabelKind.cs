namespace Microsoft.ML.MultiTaskWasserstein.Settings;

/// <summary>What a trainer predicts.</summary>
internal enum LabelKind
{
    Number,

    /// <summary>One of several classes, each of which is an output with labels of 0 and 1.</summary>
    Class,

    /// <summary>Yes or no, held as 1 or 0.</summary>
    Boolean,
}
