namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// What the tool knows of a model beyond what ML.NET saves. Its property names are part of the saved format.
/// </summary>
/// <param name="Labels">The names of what it predicts.</param>
/// <param name="Task">The name of the task's input, if there is one.</param>
/// <param name="FileWidth">The number of columns of the file that it was fitted on.</param>
/// <param name="InputColumns">For each input, its columns among those.</param>
/// <param name="MissingMarks">What counted as missing there.</param>
/// <param name="Spreads">The standard deviation of each feature.</param>
internal sealed record ModelNotes(
    string[] Labels,
    string? Task,
    int FileWidth,
    int[][] InputColumns,
    string[] MissingMarks,
    double[] Spreads
)
{
    /// <summary>Whether its pipeline fills missing numbers. Older models' do not.</summary>
    public bool Fills { get; init; }

    /// <summary>The names of the columns that make up the vector input of a wide table, if that had a header.</summary>
    public string[]? SlotNames { get; init; }
}
