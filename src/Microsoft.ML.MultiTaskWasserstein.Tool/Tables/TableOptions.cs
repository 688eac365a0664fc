namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>What the user has said about a file, for what cannot be guessed.</summary>
internal sealed record TableOptions
{
    private readonly string[] _marks = ["NA", "N/A", "#N/A", "NaN", "null", "?"];
    private readonly double[] _numericMarks = [];

    /// <summary>The lines of the header, of which the first has the names; null to guess.</summary>
    public int? HeaderLines { get; init; }

    /// <summary>The lines to pass over at the top.</summary>
    public int Skip { get; init; }

    /// <summary>What splits the cells; null to guess.</summary>
    public string? Separator { get; init; }

    /// <summary>
    /// The cells that mean "missing" beside an empty one, in any case. A number matches by its value.
    /// </summary>
    public string[] MissingMarks
    {
        get => _marks;
        init => (_marks, _numericMarks) = (value, Array.ConvertAll(value, DelimitedText.Parse));
    }

    /// <summary>Names that the header is expected to have.</summary>
    public string[] Wanted { get; init; } = [];

    /// <summary>
    /// Whether a line of separators alone is a row, as it must be where each row gets a line of output.
    /// </summary>
    public bool KeepsEmptyRows { get; init; }

    public bool IsMissing(string cell) => cell.Length == 0 || _marks.Contains(cell, StringComparer.OrdinalIgnoreCase);

    public bool IsMissing(double value) => double.IsNaN(value) || Array.IndexOf(_numericMarks, value) >= 0;
}
