namespace Microsoft.ML.MultiTaskWasserstein.Data;

/// <summary>How tasks are laid out in a data view.</summary>
internal enum DataShape
{
    /// <summary>A scalar label and no task column.</summary>
    Single,

    /// <summary>A scalar label and a task column.</summary>
    Long,

    /// <summary>A vector label, with one slot for each task.</summary>
    Wide,

    /// <summary>A key label, with one task for each class.</summary>
    Classes,
}
