using System.Text.RegularExpressions;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>What a column holds.</summary>
internal enum ColumnKind
{
    Numbers,
    Booleans,
    Categories,

    /// <summary>Text or codes that seldom repeat, such as ids.</summary>
    Names,

    /// <summary>Whole numbers that count the rows.</summary>
    RowNumbers,

    /// <summary>As text, or as a spreadsheet's count of days.</summary>
    Dates,
    Empty,
}

internal static partial class ColumnKinds
{
    /// <summary>Fewer rows may count up, or all differ, by chance.</summary>
    private const int FewestRowsToJudge = 8;

    /// <summary>A spreadsheet's numbers for the first days of 1990 and of 2050.</summary>
    private const int FirstDay = 32874;
    private const int LastDay = 54789;

    /// <summary>
    /// A few cells of text among numbers are mistakes, and so are numbers with units or limits: reading them says so.
    /// Codes such as 1, 2 and 3+, or with leading zeros, are categories.
    /// </summary>
    public static ColumnKind KindOf(this Table table, int column)
    {
        int[] rows = Array.FindAll(table.AllRows, row => !table.IsMissing(row, column));
        int[] numeric = Array.FindAll(rows, row => table.IsNumber(row, column));
        bool isLong = rows.Length >= FewestRowsToJudge;
        bool IsCode(int row) => table.Cell(row, column).All(char.IsAsciiDigit);
        bool hasZeros = numeric.Any(row => table.HasLeadingZero(row, column) && IsCode(row));
        if (numeric.Length == rows.Length && rows.Length > 0 && !hasZeros)
        {
            return isLong
                ? KindOfNumbers(table.Names[column], Array.ConvertAll(rows, row => table.Number(row, column)))
                : ColumnKind.Numbers;
        }

        string[] values = [.. rows.Select(row => table.Cell(row, column)).Distinct()];
        bool areCodes =
            numeric.All(row => double.IsInteger(DelimitedText.Parse(table.Cell(row, column))))
            && (hasZeros || (4 * values.Length <= rows.Length && 10 * numeric.Length < 9 * rows.Length));
        return rows.Length == 0 ? ColumnKind.Empty
            : !areCodes
            && 2 * rows.Count(row => table.IsNumber(row, column) || IsBound(table.Cell(row, column))) > rows.Length
            && numeric.Length > 0
                ? ColumnKind.Numbers
            : rows.All(row => table.Truth(row, column) is not null) ? ColumnKind.Booleans
            : 10 * values.Count(Dates.IsDate) >= 9 * values.Length ? ColumnKind.Dates
            : !isLong || 2 * values.Length <= rows.Length ? ColumnKind.Categories
            : !hasZeros && values.All(Quantity().IsMatch) ? ColumnKind.Numbers
            : ColumnKind.Names;
    }

    /// <summary>Whether a cell gives only a limit, as &lt;0.12 does.</summary>
    public static bool IsBound(string cell) =>
        cell is ['<' or '>' or '≤' or '≥', ..] && DelimitedText.IsNumber(cell[1..].TrimStart('='));

    /// <summary>
    /// Whole numbers count the rows if they only rise, mostly by 1, or all differ under the name of an id. They count
    /// days if they lie in a spreadsheet's range, and are in order or have the name of a date.
    /// </summary>
    private static ColumnKind KindOfNumbers(string name, double[] values)
    {
        IEnumerable<double> steps = values.Zip(values.Skip(1), (first, next) => next - first);
        bool areWhole = Array.TrueForAll(values, double.IsInteger);
        return Array.TrueForAll(values, value => value is >= FirstDay and <= LastDay)
            && (
                NameOfDate().IsMatch(name)
                || (areWhole && steps.All(step => step is >= 0 and <= 31) && values[0] < values[^1])
            )
                ? ColumnKind.Dates
            : areWhole
            && (
                (steps.All(step => step > 0) && 2 * steps.Count(step => step == 1) > values.Length)
                || (NameOfId().IsMatch(name) && values.Distinct().Count() == values.Length)
            )
                ? ColumnKind.RowNumbers
            : ColumnKind.Numbers;
    }

    [GeneratedRegex(@"^[-+(]?\p{Sc}?\s?-?\d[\d.,'\s]*(%|\p{Sc}|°?\p{L}{0,3})\)?$")]
    private static partial Regex Quantity();

    [GeneratedRegex(@"(^|[\W_])(?i:id|serial|index)$|\p{Ll}(ID|Id)$")]
    private static partial Regex NameOfId();

    [GeneratedRegex(@"(^|[\W_])(date|day)([\W_]|$)", RegexOptions.IgnoreCase)]
    private static partial Regex NameOfDate();
}
