namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>The rows that lack a value, and a sentence that names the columns and the marks.</summary>
internal sealed class Gaps(int rows)
{
    private readonly bool[] _isIncomplete = new bool[rows];
    private readonly Dictionary<(string Column, string Mark), int> _counts = [];

    public int[] CompleteRows => [.. Enumerable.Range(0, _isIncomplete.Length).Where(row => !_isIncomplete[row])];

    public string Causes =>
        string.Join(", ", _counts.OrderByDescending(cause => cause.Value).Take(4).Select(cause =>
            $"'{cause.Key.Column}' is {(cause.Key.Mark.Length == 0 ? "empty" : cause.Key.Mark)} in {cause.Value}"
        )) + (_counts.Count > 4 ? ", and so on" : "");

    /// <summary>A row is incomplete if all of these columns lack a value in it.</summary>
    public void Require(Table table, params int[] anyOf)
    {
        for (int row = 0; row < _isIncomplete.Length; row++)
        {
            if (table.IsMissing(row, anyOf[0]) && anyOf.All(column => table.IsMissing(row, column)))
            {
                _isIncomplete[row] = true;
                var cause = (table.Names[anyOf[0]], table.Cell(row, anyOf[0]));
                _counts[cause] = _counts.GetValueOrDefault(cause) + 1;
            }
        }
    }
}
