namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>The missing cells of a table: which rows they cost, which are filled, and sentences that say so.</summary>
internal sealed class Gaps(int rows)
{
    private readonly bool[] _isLost = new bool[rows];
    private readonly List<(int Row, string Column, string Mark)> _fatal = [];
    private readonly List<(int Row, string Column, string Mark)> _fillable = [];

    public int[] UsableRows => [.. Enumerable.Range(0, _isLost.Length).Where(row => !_isLost[row])];

    /// <summary>Names the columns and the marks that cost rows.</summary>
    public string Causes => Describe(_fatal);

    /// <summary>Says how many cells are filled, if any are.</summary>
    public string? Filled =>
        _fillable.FindAll(cell => !_isLost[cell.Row]) is [_, ..] cells
            ? $"Filled {cells.Count} missing cells in {cells.DistinctBy(cell => cell.Row).Count()} rows, a number "
                + "by its "
                + $"column's mean in training and a category as none: {Describe(cells)}. To skip such rows, pass "
                + "--skip-incomplete."
            : null;

    /// <summary>A row is lost if all of these columns lack a value in it.</summary>
    public void Require(Table table, params int[] anyOf)
    {
        for (int row = 0; row < _isLost.Length; row++)
        {
            if (table.IsMissing(row, anyOf[0]) && anyOf.All(column => table.IsMissing(row, column)))
            {
                _isLost[row] = true;
                _fatal.Add((row, table.Names[anyOf[0]], table.Cell(row, anyOf[0])));
            }
        }
    }

    /// <summary>
    /// A row needs its task and its Booleans, which have no value for "missing". Its other inputs are filled if the
    /// model does that, unless it lacks most of them.
    /// </summary>
    public void RequireInputs(Table table, InputColumn[] inputs, string? task, bool fills)
    {
        ILookup<bool, int> isFilled = inputs
            .SelectMany(input => input.Columns, (input, column) => (input, column))
            .ToLookup(
                one => fills && one.input.Name != task && one.input.Kind != ColumnKind.Booleans,
                one => one.column
            );
        Array.ForEach([.. isFilled[false]], column => Require(table, column));
        int[] optional = [.. isFilled[true]];
        for (int row = 0; row < _isLost.Length; row++)
        {
            int[] missing = Array.FindAll(optional, column => table.IsMissing(row, column));
            bool isLost = 2 * missing.Length > optional.Length;
            _isLost[row] |= isLost;
            (isLost ? _fatal : _fillable).AddRange(
                missing.Select(column => (row, table.Names[column], table.Cell(row, column)))
            );
        }
    }

    private static string Describe(List<(int Row, string Column, string Mark)> cells)
    {
        string[] causes =
        [
            .. cells
                .GroupBy(cell => (cell.Column, cell.Mark))
                .OrderByDescending(same => same.Count())
                .Take(5)
                .Select(same =>
                    $"'{same.Key.Column}' is {(same.Key.Mark.Length == 0 ? "empty" : same.Key.Mark)} in {same.Count()}"
                ),
        ];
        return string.Join(", ", causes.Take(4)) + (causes.Length > 4 ? ", and so on" : "");
    }
}
