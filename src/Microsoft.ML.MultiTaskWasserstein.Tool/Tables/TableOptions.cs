namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>What the user has said about a file, for what cannot be guessed.</summary>
internal sealed record TableOptions
{
    /// <summary>The lines of the header, of which the first has the names; null to guess.</summary>
    public int? HeaderLines { get; init; }

    /// <summary>The lines to pass over at the top.</summary>
    public int Skip { get; init; }

    /// <summary>The cells that mean "missing" beside an empty one, in any case.</summary>
    public string[] MissingMarks { get; init; } = ["NA", "N/A", "#N/A", "NaN", "null", "?"];

    /// <summary>Names that the header is expected to have.</summary>
    public string[] Wanted { get; init; } = [];

    public bool IsMissing(string cell) =>
        cell.Length == 0 || MissingMarks.Contains(cell, StringComparer.OrdinalIgnoreCase);
}
