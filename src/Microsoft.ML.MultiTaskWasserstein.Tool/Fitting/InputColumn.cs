namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// One input of a model, and the columns of a table that it is read from. Only the numbers of an array or a wide
/// table have several.
/// </summary>
internal sealed record InputColumn(string Name, ColumnKind Kind, int[] Columns)
{
    /// <param name="table">Has the columns.</param>
    /// <param name="known">The spellings of categories that a model has.</param>
    public ArrayColumn Read(Table table, IEnumerable<string>? known = null)
    {
        T[] Each<T>(Func<int, T> read) => Numbers.Make(table.RowCount, read);
        int only = Columns[0];
        return Kind switch
        {
            ColumnKind.Booleans => ArrayColumn.Of(
                Name,
                Each(row =>
                    !table.IsMissing(row, only)
                    && (
                        table.Truth(row, only)
                        ?? table.Cell(row, only) switch
                        {
                            "1" => true,
                            "0" => false,
                            _ => throw table.Problem(row, only, "should be TRUE or FALSE."),
                        }
                    )
                )
            ),
            ColumnKind.Categories => ArrayColumn.Of(Name, table.Categories(only, known)),
            _ when Columns.Length == 1 => ArrayColumn.Of(Name, Each(row => (float)table.Number(row, only))),
            _ => ArrayColumn.Of(
                Name,
                Each(row => Array.ConvertAll(Columns, column => (float)table.Number(row, column)))
            ),
        };
    }
}
