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

    private readonly (int Line, string[] Cells)[] _rows;
    private readonly bool _hasDecimalCommas;

    public CsvTable(string path, TableOptions options)
        : base(path, options)
    {
        var text = new DelimitedText(path, options.Skip);
        (int Line, string[] Cells)[] all = text.Rows is [_, ..] ? text.Rows : throw NoRows();

        // A separator at the end of each line makes a last column that is empty.
        int usual = all.GroupBy(row => row.Cells.Length).MaxBy(same => (same.Count(), same.Key))!.Key;
        Width = all.Max(row => Math.Min(usual, DelimitedText.Filled(row.Cells)));
        (int Line, string[] Cells)[] titles = [.. all.TakeWhile(row => IsTitle(row.Cells, options))];
        _rows = titles.Length < all.Length ? all[titles.Length..] : throw NoRows();
        CheckWidths();

        // R names all columns but the first, and NumPy writes its names as a comment.
        bool isFromR = titles is [.., var last] && last.Cells.Length == Width - 1 && Width > 2 && StartsWithNames();
        string[]? above =
            isFromR ? ["", .. titles[^1].Cells]
            : text.LastComment?.Length == Width ? text.LastComment
            : null;
        int guessed = HeaderGuess.Count([.. _rows.Select(row => row.Cells)], Width, options);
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
            Header = _rows[0].Cells[..Width];
            Notes.Add($"Line {_rows[0].Line} has the names.");
        }
        else
        {
            Notes.Add("It has no header; if it does, pass --header.");
        }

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

        // 1,234 alone could be either, so commas count as decimal only if some number shows that they are.
        IEnumerable<string> NumbersWith(char mark) =>
            _rows.SelectMany(row => row.Cells).Where(cell => cell.Contains(mark) && DelimitedText.IsNumber(cell));
        _hasDecimalCommas = NumbersWith(',').Any(cell => !Thousands().IsMatch(cell)) && !NumbersWith('.').Any();
    }

    public override int RowCount => _rows.Length;

    public override int Width { get; }

    public override string Cell(int row, int column) => _rows[row].Cells[column];

    public override double Number(int row, int column)
    {
        string cell = Cell(row, column);
        double value = _hasDecimalCommas || !cell.Contains(',') ? DelimitedText.Parse(cell) : double.NaN;
        return IsMissing(row, column) ? double.NaN
            : float.IsFinite((float)value) ? value
            : throw Problem(row, column, Remedy);
    }

    public override int LineOf(int row) => _rows[row].Line;

    [GeneratedRegex(@"^[-+]?[1-9]\d{0,2},\d{3}$")]
    private static partial Regex Thousands();

    [GeneratedRegex("^((grand )?totals?|sum|mean|average):?$", RegexOptions.IgnoreCase)]
    private static partial Regex Summary();

    /// <summary>A title is narrower than the table, and has text but no number, or one cell.</summary>
    private bool IsTitle(string[] cells, TableOptions options) =>
        DelimitedText.Filled(cells) < Width
        && !options.IsMissing(cells[0])
        && !DelimitedText.IsNumber(cells[0])
        && (
            cells.Length < Width
                ? 2 * cells.Count(DelimitedText.IsNumber) <= cells.Length
                : !cells.Any(DelimitedText.IsNumber)
        );

    /// <summary>Row names all differ, and are text or whole numbers.</summary>
    private bool StartsWithNames() =>
        _rows.DistinctBy(row => row.Cells[0]).Count() == _rows.Length
        && _rows.All(row => !DelimitedText.IsNumber(row.Cells[0]) || row.Cells[0].All(char.IsDigit));

    private void CheckWidths()
    {
        foreach ((int line, string[] cells) in _rows)
        {
            if (cells.Length < Width || DelimitedText.Filled(cells) > Width)
            {
                throw new InvalidDataException(
                    $"{Path}, line {line}: found {cells.Length} values, but most lines have {Width}. Correct or remove "
                        + "that line, or pass over the top with --skip."
                );
            }
        }
    }

    private void CheckForSummary()
    {
        if (
            _rows.Length > 1
            && Array.Find(_rows[^1].Cells, Summary().IsMatch) is { } word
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
