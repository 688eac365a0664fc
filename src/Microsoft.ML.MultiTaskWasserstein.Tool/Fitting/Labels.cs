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
        Names = names;
        int first = columns[0];
        bool IsNumeric(int column) => table.KindOf(column) is ColumnKind.Numbers or ColumnKind.RowNumbers;
        double[] values =
            IsNumeric(first) && areClasses != true
                ? [.. Numbers.Make(table.RowCount, row => table.Number(row, first)).Where(double.IsFinite).Distinct()]
                : [];
        bool areWhole =
            columns.Length == 1 && values.Length is > 0 and <= MostGuessedClasses && values.All(double.IsInteger);
        if (
            areClasses
            ?? (
                areWhole
                    ? values.Length <= Math.Max(2, table.RowCount / FewestRowsOfAClass)
                    : columns.Length == 1 && !IsNumeric(first)
            )
        )
        {
            bool isNumeric = IsNumeric(first);
            Classes =
                columns.Length == 1
                    ? Numbers.Make(table.RowCount, row =>
                        isNumeric && table.IsNumber(row, first) && !table.Cell(row, first).All(char.IsDigit)
                            ? table.Number(row, first).ToString(CultureInfo.InvariantCulture)
                            : table.Cell(row, first)
                    )
                    : throw new ArgumentException(
                        "Only numbers can be predicted several at once. Give one --label for classes."
                    );
            if (areClasses is null && table.KindOf(first) == ColumnKind.Names)
            {
                throw new ArgumentException(
                    $"Most values of '{names[0]}' stand only once. Check --label, or pass --labels-are classes."
                );
            }
        }
        else
        {
            Values = Numbers.Make(table.RowCount, row =>
                Array.ConvertAll(columns, column =>
                    table.Truth(row, column) is bool truth ? (truth ? 1 : 0) : (float)table.Number(row, column)
                )
            );
        }

        Hint =
            areWhole && areClasses is null
                ? $" For {(Classes is null ? "classes" : "a number")}, pass --labels-are "
                    + $"{(Classes is null ? "classes" : "numbers")}."
                : "";
    }

    public string[] Names { get; }

    /// <summary>Each row's numbers, NaN where one is missing; null for classes.</summary>
    public float[][]? Values { get; }

    /// <summary>Each row's class; null for numbers.</summary>
    public string[]? Classes { get; }

    /// <summary>How to overrule a guess, if there was one.</summary>
    public string Hint { get; }

    public ArrayColumn ToColumn(string name) =>
        Classes is not null ? ArrayColumn.Of(name, Classes)
        : Names.Length > 1 ? ArrayColumn.Of(name, Values!)
        : ArrayColumn.Of(name, Array.ConvertAll(Values!, row => row[0]));
}
