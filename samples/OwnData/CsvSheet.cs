using System.Globalization;
using System.Text.RegularExpressions;

namespace Samples;

/// <summary>
/// A table as spreadsheets and scripts save it: with any usual separator, quotes, a title, a header or none, empty
/// rows, and decimal points or commas. What could be read in two ways is an error.
/// </summary>
public sealed partial class CsvSheet : Sheet
{
    private static readonly string[] MissingMarks = ["", "NA", "N/A", "#N/A", "NaN", "null", "?"];

    private readonly (int Line, string[] Cells)[] _rows;
    private readonly bool _hasDecimalCommas;

    public CsvSheet(string path)
        : base(path)
    {
        // A title has one cell, or else no number and fewer cells than the table.
        (int Line, string[] Cells)[] rows = new DelimitedText(path).Rows;
        Width =
            rows.Length == 0
                ? 0
                : rows.GroupBy(row => row.Cells.Length).MaxBy(same => same.Count())!.Max(row => row.Cells.Length);
        int filled = rows.Length == 0 ? 0 : rows.Max(row => Math.Min(Width, DelimitedText.Filled(row.Cells)));
        rows =
        [
            .. rows.SkipWhile(row =>
                DelimitedText.Filled(row.Cells) < filled
                && (DelimitedText.Filled(row.Cells) == 1 || !row.Cells.Any(LooksNumeric))
            ),
        ];
        if (rows.Length < 2)
        {
            throw new InvalidDataException($"{path} has no table. It should have a line for each example.");
        }

        // A separator at the end of each line makes a last column that is empty.
        if (
            rows.FirstOrDefault(row => row.Cells.Length < filled || DelimitedText.Filled(row.Cells) > filled) is
            (int line, { } cells)
        )
        {
            throw new InvalidDataException(
                $"{path}, line {line}: found {cells.Length} values, but most lines have {filled}. Correct or "
                    + "remove that line."
            );
        }

        Width = filled;
        Names = IsHeader(rows[0].Cells[..Width], rows[1..]) ? rows[0].Cells[..Width] : null;
        _rows = rows[(Names is null ? 0 : 1)..];

        if (
            Array.Find(_rows[^1].Cells, Summary().IsMatch) is { } word
            && !_rows[..^1].Any(row => row.Cells.Contains(word))
        )
        {
            throw new InvalidDataException(
                $"{path}, line {_rows[^1].Line}: '{word}' marks a summary of the other rows. Remove that line."
            );
        }

        // 1,234 alone could be either, so commas count as decimal only if some number shows that they are.
        string[] numbers = [.. _rows.SelectMany(row => row.Cells).Where(LooksNumeric)];
        _hasDecimalCommas =
            !numbers.Any(cell => cell.Contains('.'))
            && numbers.Any(cell => cell.Contains(',') && !Thousands().IsMatch(cell));
    }

    public override int RowCount => _rows.Length;

    public override string[]? Names { get; }

    protected override int Width { get; }

    public override bool IsNumber(int row, int column) => Text(row, column) is not { } text || LooksNumeric(text);

    public override string? Text(int row, int column) =>
        _rows[row].Cells[column] switch
        {
            var text when IsMissing(text) => null,
            var text when text.Contains('\uFFFD') => throw Problem(
                row,
                column,
                "is not UTF-8. Save the file as CSV in UTF-8."
            ),
            var text => text,
        };

    public override float Number(int row, int column) =>
        Text(row, column) is not { } text ? float.NaN
        : float.TryParse(
            _hasDecimalCommas ? text.Replace(',', '.') : text,
            NumberStyles.Float,
            CultureInfo.InvariantCulture,
            out float value
        ) && float.IsFinite(value)
            ? value
        : throw Problem(
            row,
            column,
            "should be a plain number, such as -1234.5. Correct it, or leave its column out with --ignore."
        );

    private static bool IsMissing(string cell) => MissingMarks.Contains(cell, StringComparer.OrdinalIgnoreCase);

    private static bool LooksNumeric(string cell) =>
        !IsMissing(cell) && DelimitedText.IsNumber(cell);

    /// <summary>
    /// It is if it has text over most columns of numbers. Where those are named by numbers, such as wavelengths or
    /// pandas's 0, 1, 2, it is if they rise all along it, and not along the next row.
    /// </summary>
    private static bool IsHeader(string[] first, (int Line, string[] Cells)[] rest)
    {
        int[] numeric =
        [
            .. Enumerable
                .Range(0, first.Length)
                .Where(column => 2 * rest.Count(row => LooksNumeric(row.Cells[column])) > rest.Length),
        ];
        bool Rises(string[] cells)
        {
            double[] values =
            [
                .. numeric
                    .Select(column => cells[column])
                    .Where(LooksNumeric)
                    .Select(cell => double.Parse(cell.Replace(',', '.'), CultureInfo.InvariantCulture)),
            ];
            return values.Length > 7
                && Math.Abs(values.Zip(values[1..], (a, b) => Math.Sign(b - a)).Sum()) == values.Length - 1;
        }

        return 2 * numeric.Count(column => !LooksNumeric(first[column]) && !IsMissing(first[column])) >= numeric.Length
            || (Rises(first) && !Rises(rest[0].Cells));
    }

    [GeneratedRegex(@"^[-+]?[1-9]\d{0,2},\d{3}$")]
    private static partial Regex Thousands();

    [GeneratedRegex("^((grand )?totals?|sum|mean|average):?$", RegexOptions.IgnoreCase)]
    private static partial Regex Summary();

    private InvalidDataException Problem(int row, int column, string what) =>
        new($"{Path}, line {_rows[row].Line}, {NameOf(column)}: '{_rows[row].Cells[column]}' {what}");
}
