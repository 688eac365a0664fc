using System.Text.RegularExpressions;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>What a column holds.</summary>
internal enum ColumnKind
{
    Numbers,
    Booleans,
    Categories,

    /// <summary>Text that seldom repeats, such as ids or dates.</summary>
    Names,

    /// <summary>0, 1, 2, … or 1, 2, 3, … from the first row to the last.</summary>
    RowNumbers,
    Empty,
}

internal static partial class ColumnKinds
{
    /// <summary>Fewer rows may count up, or all differ, by chance.</summary>
    private const int FewestRowsToJudge = 8;

    /// <summary>
    /// A few cells of text among numbers are mistakes, and so are numbers with units: reading them says so. Codes such
    /// as 1, 2 and 3+ are categories.
    /// </summary>
    public static ColumnKind KindOf(this Table table, int column)
    {
        int[] rows = [.. Enumerable.Range(0, table.RowCount).Where(row => !table.IsMissing(row, column))];
        bool isLong = rows.Length >= FewestRowsToJudge;
        int numbers = rows.Count(row => table.IsNumber(row, column));
        string[] values = numbers == rows.Length ? [] : [.. rows.Select(row => table.Cell(row, column)).Distinct()];
        bool areCodes = 4 * values.Length <= rows.Length && 10 * numbers < 9 * rows.Length;
        if (2 * numbers > rows.Length && !areCodes)
        {
            return
                isLong
                && numbers == rows.Length
                && table.Number(rows[0], column) is var first and (0 or 1)
                && rows.All(row => table.Number(row, column) == first + row)
                ? ColumnKind.RowNumbers
                : ColumnKind.Numbers;
        }

        return rows.Length == 0 ? ColumnKind.Empty
            : rows.All(row => table.Truth(row, column) is not null) ? ColumnKind.Booleans
            : !isLong || 2 * values.Length <= rows.Length ? ColumnKind.Categories
            : values.All(Quantity().IsMatch) ? ColumnKind.Numbers
            : ColumnKind.Names;
    }

    [GeneratedRegex(@"^[-+(]?\p{Sc}?\s?-?\d[\d.,'\s]*(%|\p{Sc}|°?\p{L}{0,3})\)?$")]
    private static partial Regex Quantity();
}
