namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// Finds the column that says which rows are scans of one sample, and would give each other's labels away.
/// </summary>
internal static class RowGroups
{
    /// <summary>With fewer values, or fewer repeats of them, each may have one label by chance or by nature.</summary>
    private const int FewestGroups = 5;
    private const int FewestRepeats = 8;

    /// <summary>
    /// The columns whose values each have one label, the coarsest first. They are text, or whole numbers in runs that
    /// count up, and have at least twice as many values as there are classes.
    /// </summary>
    public static int[] Find(Table table, Labels labels, IEnumerable<(int Column, ColumnKind Kind)> columns)
    {
        string[] texts = Array.ConvertAll(table.AllRows, labels.TextOf);
        int fewest = Math.Max(FewestGroups, 2 * (labels.Classes?.Distinct().Count() ?? 0));
        bool CountsInRuns(int column) =>
            table.AllRows.All(row =>
                table.IsNumber(row, column)
                && double.IsInteger(table.Number(row, column))
                && (row == 0 || table.Number(row, column) - table.Number(row - 1, column) is 0 or 1)
            );
        int CountGroups(int column)
        {
            IGrouping<string, int>[] groups =
            [
                .. table.AllRows.Where(row => !table.IsMissing(row, column)).GroupBy(row => table.Cell(row, column)),
            ];
            return
                groups.Sum(rows => rows.Count() - 1) >= FewestRepeats
                && groups.All(rows => rows.All(row => texts[row] == texts[rows.First()]))
                ? groups.Length
                : 0;
        }

        return
        [
            .. from one in columns
            where
                one.Kind is ColumnKind.Categories or ColumnKind.Names or ColumnKind.Dates
                || (one.Kind == ColumnKind.Numbers && CountsInRuns(one.Column))
            let count = CountGroups(one.Column)
            where count >= fewest
            orderby count
            select one.Column,
        ];
    }

    /// <summary>
    /// A table is long if, beside a column of values, it has one that takes each of its values once in a group.
    /// </summary>
    public static void RefuseLongTable(Table table, int group, int[] others)
    {
        int groups = table.Categories(group).Distinct().Count();
        foreach (int column in others.Length is 2 or 3 ? others : [])
        {
            int values = table.Categories(column).Distinct().Count();
            if (
                values >= FewestRepeats
                && (long)values * groups <= 1.1 * table.RowCount
                && table.AllRows.DistinctBy(row => (table.Cell(row, group), table.Cell(row, column))).Count()
                    == table.RowCount
            )
            {
                throw new InvalidDataException(
                    $"{table.Path} is a long table: it has a line for each '{table.Names[column]}' of each "
                        + $"'{table.Names[group]}'. Pivot it, to a line for each '{table.Names[group]}' and a "
                        + "column for "
                        + $"each '{table.Names[column]}'. To fit it as it is, pass --group with that first name."
                );
            }
        }
    }
}
