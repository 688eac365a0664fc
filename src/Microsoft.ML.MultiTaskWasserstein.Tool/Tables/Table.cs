using System.Globalization;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>A user's table, whose cells may be numbers, text or missing. Every file of rows is read as one.</summary>
internal abstract class Table(string path, TableOptions options)
{
    private string[]? _names;
    private int[]? _rows;
    private ILookup<object, int>? _byName;

    public string Path => path;

    public TableOptions Options => options;

    public abstract int RowCount { get; }

    public abstract int Width { get; }

    /// <summary>As in the file; null if it has none.</summary>
    public string[]? Header { get; protected init; }

    /// <summary>The axes of a row of a NumPy array; null for text.</summary>
    public int[]? Shape { get; protected init; }

    /// <summary>Whatever was guessed or passed over, in sentences.</summary>
    public List<string> Notes { get; } = [];

    /// <summary>Whatever may make a model of it, or that model's error, misleading.</summary>
    public List<string> Warnings { get; } = [];

    /// <summary>
    /// Distinct names. A column without one is named by its number, and a repeated one gets #2, #3 and so on.
    /// </summary>
    public string[] Names =>
        _names ??= Distinct(Numbers.Make(Width, column => Header?[column] is [_, ..] name ? name : $"column {column}"));

    /// <summary>Whether the first column has no name, which is how pandas and R save row names.</summary>
    public bool HasRowNames => Header is ["" or "Unnamed: 0", _, ..];

    public int[] AllRows => _rows ??= [.. Enumerable.Range(0, RowCount)];

    /// <summary>All but the row names.</summary>
    public IEnumerable<int> Columns => Enumerable.Range(0, Width).Skip(HasRowNames ? 1 : 0);

    public static Table Read(string path, TableOptions options) =>
        !File.Exists(path) ? throw new FileNotFoundException($"There is no file {path}. Check its name.")
        : path.EndsWith(".npy", StringComparison.OrdinalIgnoreCase) ? new NpyTable(new(path), options)
        : new CsvTable(path, options);

    /// <summary>As it is written.</summary>
    public abstract string Cell(int row, int column);

    /// <summary>NaN if the cell is missing, and an error if it is anything else but a number.</summary>
    public abstract double Number(int row, int column);

    public abstract bool IsMissing(int row, int column);

    public abstract bool IsNumber(int row, int column);

    /// <summary>Whether a cell is written as a code is, such as 007.</summary>
    public virtual bool HasLeadingZero(int row, int column) => false;

    /// <summary>Null unless the cell is TRUE or FALSE, in any case.</summary>
    public bool? Truth(int row, int column) => bool.TryParse(Cell(row, column), out bool value) ? value : null;

    /// <summary>
    /// A column as categories: empty where a value is missing, and with each number spelt as it is known or first
    /// stands.
    /// </summary>
    public string[] Categories(int column, IEnumerable<string>? known = null)
    {
        Dictionary<object, string> spellings = [];
        HashSet<string> exact = [.. known ?? []];
        string Spelt(string cell) =>
            spellings.TryAdd(DelimitedText.ValueOf(cell), cell) || exact.Contains(cell)
                ? cell
                : spellings[DelimitedText.ValueOf(cell)];
        Array.ForEach([.. exact], cell => Spelt(cell));
        return Numbers.Make(RowCount, row => IsMissing(row, column) ? "" : Spelt(Cell(row, column)));
    }

    public double Finite(int row, int column) =>
        Number(row, column) is var value && !double.IsNaN(value)
            ? value
            : throw Problem(row, column, "should be a finite number, such as -12.5.");

    public int Index(int row, int column, int count) =>
        Finite(row, column) is var value && double.IsInteger(value) && value >= 0 && value < count
            ? (int)value
            : throw Problem(row, column, $"should be a whole number from 0 to {count - 1}.");

    /// <summary>
    /// By its name or, if that is clear, by its name in another case or its number in another spelling.
    /// </summary>
    public int? TryFind(string name)
    {
        static object KeyOf(string text) => DelimitedText.ValueOf(text.Normalize().ToUpperInvariant());
        _byName ??= Enumerable.Range(0, Width).ToLookup(column => KeyOf(Names[column]));
        int[] named = [.. _byName[KeyOf(name)]];
        return named.Length == 1 ? named[0] : named.Cast<int?>().FirstOrDefault(column => Names[column!.Value] == name);
    }

    /// <summary>By its name, or else by its number.</summary>
    public int Find(string column) =>
        TryFind(column) is int named
            ? Header?.Count(name => name == Names[named]) > 1
                ? throw new ArgumentException(
                    $"{path} has several columns named '{column}'. Give the number of one, such as {named}."
                )
                : named
            : int.TryParse(column, CultureInfo.InvariantCulture, out int number) && number >= -Width && number < Width
                ? (number + Width) % Width
                : throw NoColumn(column);

    /// <summary>
    /// The columns of a table whose layout is known: those with some names if it has them all, and otherwise all.
    /// </summary>
    public int[] Expect(int count, string meaning, params string[] names) =>
        names.Select(TryFind).OfType<int>().ToArray() is var named && named.Length == count ? named
        : Columns.Count() == count ? [.. Columns]
        : throw new InvalidDataException($"{path} has {Width} columns, but each line should hold {meaning}.");

    public T[,] ToMatrix<T>(int[] columns, Func<int, int, T> read) =>
        Numbers.ToMatrix(Numbers.Make(RowCount, row => Array.ConvertAll(columns, column => read(row, column))));

    public InvalidDataException Problem(int row, int column, string what) =>
        new($"{path}, {Locate([row])}, '{Names[column]}': '{Cell(row, column)}' {what}");

    /// <summary>The first few of some rows, as in "lines 3, 8 and 2 more".</summary>
    public string Locate(int[] rows)
    {
        const int MostNamed = 20;
        return $"{(this is NpyTable ? "row" : "line")}{(rows.Length > 1 ? "s" : "")} "
            + string.Join(", ", rows.Take(MostNamed).Select(LineOf))
            + (rows.Length > MostNamed ? $" and {rows.Length - MostNamed} more" : "");
    }

    /// <summary>A row's line in a text, from 1, or its index in an array.</summary>
    public abstract int LineOf(int row);

    private ArgumentException NoColumn(string name) =>
        Enumerable.Range(0, RowCount).Where(row => Cell(row, 0) == name).ToArray() is [_] rows
            ? new(
                $"{path} has '{name}' on {Locate(rows)} and not in its header, so the table is transposed: each "
                    + "example "
                    + "is a column. Transpose it, so that each example is a line."
            )
            : new(
                $"{path} has no column '{name}'. Give a number from 0 to {Width - 1}"
                    + (Header is null ? ", or --header if it has one." : $", or a name: {Terminal.List(Names)}.")
            );

    private static string[] Distinct(string[] names)
    {
        HashSet<string> taken = [];
        Dictionary<string, int> counts = [];
        string Unique(string name)
        {
            string candidate = name;
            while (!taken.Add(candidate))
            {
                candidate = $"{name}#{counts[name] = counts.GetValueOrDefault(name, 1) + 1}";
            }

            return candidate;
        }

        return Array.ConvertAll(names, Unique);
    }
}
