using System.Text.RegularExpressions;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// A table in a <see cref="DelimitedText"/>, with a title or none, a header or none, and decimal points or commas. What
/// could be read in two ways is an error.
/// </summary>
internal sealed partial class CsvTable : Table
{
    private const string Remedy =
        "should be a plain number, such as -1234.5. Correct it, or leave its column out with --ignore.";

    private const string RemedyOfBounds =
        "is a limit of detection, not a number. Write a number in its place, such as half the limit; or list it with "
        + "--missing; or leave its column out with --ignore.";

    private readonly TextRow[] _rows;
    private readonly bool _hasDecimalCommas;

    public CsvTable(string path, TableOptions options)
        : base(path, options)
    {
        var text = new DelimitedText(path, options);
        TextRow[] all = Array.FindAll(text.Rows, row => row.Filled > 0) is [_, ..] filled ? filled : throw NoRows();

        // A separator at the end of each line makes a last column that is empty.
        int usual = all.GroupBy(row => row.Length).MaxBy(same => (same.Count(), same.Key))!.Key;
        Width = all.Max(row => Math.Min(usual, row.Filled));
        TextRow[] titles = [.. all.TakeWhile(IsTitle)];
        _rows = titles.Length < all.Length ? all[titles.Length..] : throw NoRows();
        CheckWidths();

        // R names all columns but the first, and NumPy writes its names as a comment.
        bool isFromR = titles is [.., var last] && last.Length == Width - 1 && Width > 2 && StartsWithNames();
        string[]? above =
            isFromR ? ["", .. titles[^1].Cells]
            : text.LastComment?.Length == Width ? [.. text.LastComment.Cells]
            : null;
        int guessed = HeaderGuess.Count(_rows, Width, options);
        int headerLines = options.HeaderLines ?? guessed;
        if (above is not null && guessed == 0 && options.HeaderLines != 0)
        {
            Header = above;
            headerLines = 0;
            titles = isFromR ? titles[..^1] : titles;
            Notes.Add("The line above the table has the names.");
        }
        else if (headerLines > 0)
        {
            Header = [.. _rows[0].Cells.Take(Width)];
            Notes.Add($"Line {_rows[0].Line} has the names.");
        }
        else
        {
            Notes.Add("It has no header; if it does, pass --header.");
        }

        TextRow[] top = [.. titles, .. _rows.Take(headerLines)];
        if (titles.Concat(_rows.Take(headerLines).Skip(1)).Select(row => row.Line).ToArray() is [_, ..] passedOver)
        {
            Notes.Add($"Passed over line {string.Join(", ", passedOver.Take(10))}, as a title or a further header.");
        }

        if (text.IsWindows1252)
        {
            Notes.Add("It is not UTF-8, and was read as Windows-1252.");
        }

        _rows = headerLines < _rows.Length ? _rows[headerLines..] : throw NoRows();
        CheckForSummary();
        if (options.KeepsEmptyRows)
        {
            int start = top.LastOrDefault()?.Line ?? 0;
            _rows =
            [
                .. _rows
                    .Concat(text.Rows.Where(row => row.Filled == 0 && row.Length >= Width && row.Line > start))
                    .OrderBy(row => row.Line),
            ];
        }

        // 1,234 alone could be either, so commas count as decimal only if some number shows that they are.
        IEnumerable<string> NumbersWith(char mark) => _rows.SelectMany(row => row.NumbersWith(mark));
        _hasDecimalCommas = NumbersWith(',').Any(cell => !Thousands().IsMatch(cell)) && !NumbersWith('.').Any();
    }

    public override int RowCount => _rows.Length;

    public override int Width { get; }

    public override string Cell(int row, int column) => _rows[row][column].ToString();

    public override bool IsMissing(int row, int column) =>
        _rows[row].Numbers[column] is var value && double.IsFinite(value)
            ? Options.IsMissing(value)
            : Options.IsMissing(Cell(row, column));

    public override bool IsNumber(int row, int column) =>
        double.IsFinite(_rows[row].Numbers[column]) && !IsMissing(row, column);

    public override bool HasLeadingZero(int row, int column) => _rows[row][column] is ['0', >= '0' and <= '9', ..];

    public override double Number(int row, int column) =>
        IsMissing(row, column) ? double.NaN
        : _rows[row].Numbers[column] is var value
        && float.IsFinite((float)value)
        && (_hasDecimalCommas || !_rows[row][column].Contains(','))
            ? value
        : throw Problem(row, column, ColumnKinds.IsBound(Cell(row, column)) ? RemedyOfBounds : Remedy);

    public override int LineOf(int row) => _rows[row].Line;

    [GeneratedRegex(@"^[-+]?[1-9]\d{0,2},\d{3}$")]
    private static partial Regex Thousands();

    [GeneratedRegex("^((grand )?totals?|sum|mean|average):?$", RegexOptions.IgnoreCase)]
    private static partial Regex Summary();

    /// <summary>A title is narrower than the table, and has text but no number, or one cell.</summary>
    private bool IsTitle(TextRow row) =>
        row.Filled < Width
        && !Options.IsMissing(row.Cells.First())
        && !double.IsFinite(row.Numbers[0])
        && 2 * row.Numbers.Count(double.IsFinite) <= (row.Length < Width ? row.Length : 0);

    /// <summary>Row names all differ, and are text or whole numbers.</summary>
    private bool StartsWithNames() =>
        _rows.DistinctBy(row => row.Cells.First()).Count() == _rows.Length
        && _rows.All(row => !double.IsFinite(row.Numbers[0]) || row.Cells.First().All(char.IsDigit));

    private void CheckWidths()
    {
        if (Array.Find(_rows, row => row.Length < Width || row.Filled > Width) is { } odd)
        {
            throw new InvalidDataException(
                $"{Path}, line {odd.Line}: found {odd.Length} values, but most lines have {Width}. Correct or remove "
                    + "that line, pass over the top with --skip, or give the --separator."
            );
        }
    }

    private void CheckForSummary()
    {
        if (
            _rows.Length > 1
            && _rows[^1].Cells.FirstOrDefault(Summary().IsMatch) is { } word
            && !_rows[..^1].Any(row => row.Cells.Contains(word))
        )
        {
            throw new InvalidDataException(
                $"{Path}, line {_rows[^1].Line}: '{word}' marks a summary of the other rows. Remove that line."
            );
        }
    }

    private InvalidDataException NoRows() => new($"{Path} has no rows. It should have a line for each example.");
}
