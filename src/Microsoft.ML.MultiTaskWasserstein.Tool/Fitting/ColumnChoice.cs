namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>Which columns of a file play which part. Each is given by its name or its number.</summary>
/// <param name="File">The table.</param>
/// <param name="Labels">What to predict, or one file of labels.</param>
internal sealed record ColumnChoice(string File, string[] Labels)
{
    public string? Task { get; init; }

    public string[] Ignored { get; init; } = [];

    /// <summary>Features even if they look like row numbers or ids.</summary>
    public string[] Kept { get; init; } = [];

    /// <summary>Numbers that are no part of the geometry.</summary>
    public string[] Unplaced { get; init; } = [];

    /// <summary>Categories, though they are written as numbers.</summary>
    public string[] Categories { get; init; } = [];

    /// <summary>Rows with the same value here are held out together.</summary>
    public string? Group { get; init; }

    /// <summary>Rows are held out in blocks of this.</summary>
    public string? Time { get; init; }

    /// <summary>Whether a row with a missing feature is skipped, and not filled.</summary>
    public bool SkipsIncomplete { get; init; }

    public bool? LabelsAreClasses { get; init; }

    public TableOptions Options { get; init; } = new();
}
