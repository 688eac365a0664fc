using System.Text.RegularExpressions;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// A table in a <see cref="DelimitedText"/>, with a title or none, a header or none, and decimal points or commas. What
/// could be read in two ways is an error.
/// </summary>
internal sealed partial class CsvTable : Table
{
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
        int titles = all.TakeWhile(row => IsTitle(row.Cells, options)).Count();
        _rows = titles < all.Length ? all[titles..] : throw NoRows();
        if (
            Array.Find(_rows, row => row.Cells.Length < Width || DelimitedText.Filled(row.Cells) > Width) is
            (int line, { } cells)
        )
        {
            throw new InvalidDataException(
                $"{path}, line {line}: found {cells.Length} values, but most lines have {Width}. Correct or remove "
                    + "that line, or pass over the top with --skip."
            );
        }

        // R names all columns but the first, and NumPy writes its names as a comment.
        string[]? above =
            titles > 0
            && all[titles - 1].Cells is var before
            && before.Length == Width - 1
            && before.Length > 1
            && HasRowNames()
                ? ["", .. before]
            : text.LastComment is { } comment && comment.Length == Width ? comment
            : null;
        int guessed = HeaderGuess.Count(
            [.. _rows.Select(row => row.Cells)],
            Width,
            above is null ? options : options with { Wanted = [] }
        );
        bool isAbove = above is not null && guessed == 0 && options.HeaderLines != 0;
        int headerLines = isAbove ? 0 : Math.Min(_rows.Length, options.HeaderLines ?? guessed);
        Header =
            isAbove ? above
            : headerLines > 0 ? _rows[0].Cells[..Width]
            : null;
        int[] passedOver =
        [
            .. all.Take(titles - (isAbove && above![0].Length == 0 ? 1 : 0))
                .Concat(_rows.Take(headerLines).Skip(1))
                .Select(row => row.Line),
        ];
        Notes.Add(
            isAbove ? "The line above the table has the names."
            : Header is null ? "It has no header; if it does, pass --header."
            : $"Line {_rows[0].Line} has the names."
        );
        Notes.AddRange(
            passedOver.Length > 0
                ? [$"Passed over line {string.Join(", ", passedOver.Take(10))}, as a title or a further header."]
                : Array.Empty<string>()
        );
        Notes.AddRange(text.IsWindows1252 ? ["It is not UTF-8, and was read as Windows-1252."] : Array.Empty<string>());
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

    public override double Number(int row, int column) =>
        IsMissing(row, column) ? double.NaN
        : (_hasDecimalCommas || !Cell(row, column).Contains(','))
        && DelimitedText.Parse(Cell(row, column)) is var value
        && float.IsFinite((float)value)
            ? value
        : throw Problem(
            row,
            column,
            "should be a plain number, such as -1234.5. Correct it, or leave its column out with --ignore."
        );

    protected override string PlaceOf(int row) => $"line {_rows[row].Line}";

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
    private bool HasRowNames() =>
        _rows.DistinctBy(row => row.Cells[0]).Count() == _rows.Length
        && _rows.All(row => !DelimitedText.IsNumber(row.Cells[0]) || row.Cells[0].All(char.IsDigit));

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
