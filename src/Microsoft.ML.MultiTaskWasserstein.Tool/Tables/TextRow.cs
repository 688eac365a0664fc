namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// The cells of one line. They share one string, since a string for each would take many times the file.
/// </summary>
internal sealed class TextRow
{
    private readonly string _text;
    private readonly int[] _ends;

    public TextRow(int line, string[] cells)
    {
        (Line, _text, _ends) = (line, string.Concat(cells), new int[cells.Length]);
        Numbers = Array.ConvertAll(cells, DelimitedText.Parse);
        Filled = Array.FindLastIndex(cells, cell => cell.Length > 0) + 1;
        for (int cell = 0, end = 0; cell < cells.Length; cell++)
        {
            _ends[cell] = end += cells[cell].Length;
        }
    }

    /// <summary>In the file, from 1.</summary>
    public int Line { get; }

    public int Length => _ends.Length;

    /// <summary>How many cells there are before the empty last ones, which separators at the line's end make.</summary>
    public int Filled { get; }

    /// <summary>Of each cell, with a decimal point or comma; NaN if it is no number.</summary>
    public double[] Numbers { get; }

    public IEnumerable<string> Cells => Enumerable.Range(0, Length).Select(cell => this[cell].ToString());

    public ReadOnlySpan<char> this[int cell] => _text.AsSpan()[(cell == 0 ? 0 : _ends[cell - 1]).._ends[cell]];

    /// <summary>The cells that are numbers written with some mark.</summary>
    public IEnumerable<string> NumbersWith(char mark) =>
        _text.Contains(mark) ? Cells.Where((cell, at) => cell.Contains(mark) && double.IsFinite(Numbers[at])) : [];
}
