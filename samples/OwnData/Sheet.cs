using System.Globalization;

namespace Samples;

/// <summary>A user's table, whose cells may be numbers, text or missing.</summary>
public abstract class Sheet(string path)
{
    public string Path => path;

    public abstract int RowCount { get; }

    /// <summary>Null if the file has no header.</summary>
    public virtual string[]? Names => null;

    /// <summary>All but a first column without a name, which is how pandas and R save row numbers.</summary>
    public IEnumerable<int> Columns => Enumerable.Range(0, Width).Skip(Names is ["" or "Unnamed: 0", ..] ? 1 : 0);

    protected abstract int Width { get; }

    public static Sheet Read(string path) =>
        path.EndsWith(".npy", StringComparison.OrdinalIgnoreCase)
            ? Of(path, new NpyArray(path).Rows())
            : new CsvSheet(path);

    public static Sheet Of(string path, float[][] rows) => new Matrix(path, rows);

    /// <summary>NaN if the cell is missing.</summary>
    public abstract float Number(int row, int column);

    public virtual bool IsNumber(int row, int column) => true;

    /// <summary>Null if the cell is missing.</summary>
    public virtual string? Text(int row, int column) => Number(row, column).ToString(CultureInfo.InvariantCulture);

    public string NameOf(int column) => Names is null ? $"column {column}" : $"'{Names[column]}'";

    /// <summary>By its name, or else by its number.</summary>
    public int Find(string column)
    {
        int[] named =
        [
            .. Enumerable
                .Range(0, Width)
                .Where(index => string.Equals(Names?[index], column, StringComparison.OrdinalIgnoreCase)),
        ];
        return named switch
        {
            [int only] => only,
            []
                when int.TryParse(column, CultureInfo.InvariantCulture, out int number)
                    && number >= -Width
                    && number < Width => (number + Width) % Width,
            _ => throw new ArgumentException(
                $"{path} has {(named.Length == 0 ? "no column" : "several columns named")} '{column}'. Give a "
                    + $"number from 0 to {Width - 1}"
                    + (Names is null ? ", since it has no header." : $", or a name: {Shortened(Names)}.")
            ),
        };
    }

    private static string Shortened(string[] names) =>
        string.Join(", ", names.Length > 12 ? [.. names[..6], "…", .. names[^5..]] : names);

    private sealed class Matrix(string path, float[][] rows) : Sheet(path)
    {
        public override int RowCount => rows.Length;

        protected override int Width => rows[0].Length;

        public override float Number(int row, int column) => rows[row][column];
    }
}
