using System.Globalization;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>What is predicted: one or more numbers for each row, or its class.</summary>
internal sealed class Labels
{
    /// <summary>
    /// Whole numbers are taken for classes if they have at most so many values, with so many rows to each.
    /// </summary>
    private const int MostGuessedClasses = 20;
    private const int FewestRowsOfAClass = 4;

    /// <param name="table">The table with the labels.</param>
    /// <param name="columns">Their columns.</param>
    /// <param name="names">What to call them.</param>
    /// <param name="areClasses">Null to guess.</param>
    public Labels(Table table, int[] columns, string[] names, bool? areClasses)
    {
        (Names, Source, Columns) = (names, table, columns);
        if (columns is [int only] && (areClasses ?? Guess(table, only)))
        {
            bool areNumbers = table.AllRows.All(row => table.IsNumber(row, only) || table.IsMissing(row, only));
            Classes = Numbers.Make(table.RowCount, row =>
                areNumbers ? Spelling(table, row, only) : table.Cell(row, only)
            );
            return;
        }

        if (areClasses == true)
        {
            throw new ArgumentException("Only numbers can be predicted several at once. Give one --label for classes.");
        }

        float ValueOf(int row, int column) =>
            table.Truth(row, column) is bool truth ? Convert.ToSingle(truth) : (float)table.Number(row, column);
        Values = Numbers.Make(table.RowCount, row => Array.ConvertAll(columns, column => ValueOf(row, column)));
    }

    public string[] Names { get; }

    public Table Source { get; }

    public int[] Columns { get; }

    /// <summary>Each row's numbers, NaN where one is missing; null for classes.</summary>
    public float[][]? Values { get; }

    /// <summary>Each row's class; null for numbers.</summary>
    public string[]? Classes { get; }

    /// <summary>How to overrule a guess, if there was one.</summary>
    public string Hint { get; private set; } = "";

    /// <summary>
    /// The columns that the user names or, if that is one file, its columns but for ids. Its rows must be the table's.
    /// </summary>
    public static (Table Source, int[] Columns) Locate(Table table, string[] given)
    {
        if (
            given is not [var only]
            || table.TryFind(only) is not null
            || !(File.Exists(only) || only.EndsWith(".npy", StringComparison.OrdinalIgnoreCase))
        )
        {
            return (table, [.. given.Select(table.Find).Distinct()]);
        }

        Table apart = only.EndsWith(".npy", StringComparison.OrdinalIgnoreCase)
            ? new NpyTable(new(only), table.Options, isColumn: table.RowCount > 1)
            : Table.Read(only, new() { MissingMarks = table.Options.MissingMarks, KeepsEmptyRows = true });
        if (apart.RowCount != table.RowCount)
        {
            throw new ArgumentException(
                $"There are {apart.RowCount} labels for {table.RowCount} rows. Give one for each row."
            );
        }

        int[] ids =
        [
            .. apart.Columns.Where(column =>
                apart is { Header: not null, Width: > 1 }
                && (
                    table.TryFind(apart.Names[column]) is not null
                    || apart.KindOf(column) is ColumnKind.Names or ColumnKind.RowNumbers
                )
            ),
        ];
        foreach (int id in ids.Where(column => table.TryFind(apart.Names[column]) is not null))
        {
            int own = table.Find(apart.Names[id]);
            if (
                Array.FindIndex(table.AllRows, row =>
                    !DelimitedText.ValueOf(apart.Cell(row, id)).Equals(DelimitedText.ValueOf(table.Cell(row, own)))
                )
                is >= 0
                    and int row
            )
            {
                throw apart.Problem(row, id, $"is '{table.Cell(row, own)}' in {table.Path}. Sort both files alike.");
            }
        }

        return apart.Columns.Except(ids).ToArray() is [_, ..] columns
            ? (apart, columns)
            : throw new ArgumentException($"{only} has only ids. Give it a column of labels.");
    }

    /// <summary>A row's labels as one text.</summary>
    public string TextOf(int row) => Classes?[row] ?? string.Join(' ', Values![row]);

    public ArrayColumn ToColumn(string name) =>
        Classes is not null ? ArrayColumn.Of(name, Classes)
        : Names.Length > 1 ? ArrayColumn.Of(name, Values!) with { SlotNames = Names }
        : ArrayColumn.Of(name, Array.ConvertAll(Values!, row => row[0]));

    /// <summary>1.0 and 1 are one class, and a code such as 007 keeps its digits.</summary>
    private static string Spelling(Table table, int row, int column) =>
        table.IsNumber(row, column) && !table.Cell(row, column).All(char.IsDigit)
            ? table.Number(row, column).ToString(CultureInfo.InvariantCulture)
            : table.Cell(row, column);

    /// <summary>Whether a column holds classes.</summary>
    private bool Guess(Table table, int column)
    {
        switch (table.KindOf(column))
        {
            case ColumnKind.Names:
                throw new ArgumentException(
                    $"Most values of '{Names[0]}' stand only once. Check --label, or pass --labels-are classes."
                );
            case ColumnKind.Booleans or ColumnKind.Categories:
            case ColumnKind.Dates when !table.IsNumber(0, column):
                return true;
        }

        HashSet<double> values =
        [
            .. Numbers.Make(table.RowCount, row => table.Number(row, column)).Where(double.IsFinite),
        ];
        if (values.Count > MostGuessedClasses || !values.All(double.IsInteger))
        {
            return false;
        }

        bool areClasses = values.Count <= Math.Max(2, table.RowCount / FewestRowsOfAClass);
        Hint = areClasses ? " For a number, pass --labels-are numbers." : " For classes, pass --labels-are classes.";
        return areClasses;
    }
}
