using System.Globalization;
using System.IO.Compression;
using System.Text;

namespace Samples;

/// <summary>
/// A table of numbers as people save it: UTF-8 or with a byte-order mark, perhaps gzipped, with any line ending, with
/// or without a title and a header, and split by commas, semicolons, tabs, bars or spaces.
/// </summary>
public sealed class TextTable
{
    private readonly string _path;
    private readonly char _separator;
    private readonly (int Line, string[] Cells)[] _rows;

    /// <param name="path">The file.</param>
    /// <param name="columns">How many cells each row must have.</param>
    /// <param name="meaning">What they are, for error messages.</param>
    /// <param name="names">
    /// Their names. If the header has them all, it may have them in any order, and others too.
    /// </param>
    public TextTable(string path, int columns, string meaning, params string[] names)
    {
        _path = path;
        (int Number, string Text)[] lines =
        [
            .. ReadLines(path)
                .Select((text, index) => (index + 1, text.Trim('\u001A').Trim()))
                .Where(line =>
                    line.Item2.Any(char.IsLetterOrDigit) && !line.Item2.StartsWith("# ", StringComparison.Ordinal)
                ),
        ];

        // The comma comes last, since beside another separator it is a decimal comma.
        _separator = ";\t|,".FirstOrDefault(
            candidate => 2 * lines.Count(line => line.Text.Contains(candidate)) > lines.Length,
            ' '
        );

        // A line as wide as the data with a number in it is data, so that a mistyped first row is not taken for a
        // header.
        bool IsHeading(string[] cells) =>
            !cells.Any(IsNumber)
            || (cells.Length != columns && !IsNumber(cells[0]) && 2 * cells.Count(IsNumber) <= cells.Length);
        (int Line, string[] Cells)[] all = Array.ConvertAll(lines, line => (line.Number, Split(line.Text)));
        _rows = [.. all.SkipWhile(row => IsHeading(row.Cells))];
        string[] header = _rows.Length < all.Length ? all[all.Length - _rows.Length - 1].Cells : [];
        int[] places = Array.ConvertAll(names, name =>
            Array.FindIndex(header, cell => cell.Equals(name, StringComparison.OrdinalIgnoreCase))
        );
        if (names.Length > 0 && places.All(place => place >= 0))
        {
            _rows = Array.ConvertAll(_rows, row =>
                (
                    row.Line,
                    row.Cells.Length == header.Length ? Array.ConvertAll(places, place => row.Cells[place]) : row.Cells
                )
            );
        }

        if (
            _rows.Length > 1
            && columns > 8
            && _rows[0]
                .Cells.SequenceEqual(
                    Enumerable.Range(0, columns).Select(index => index.ToString(CultureInfo.InvariantCulture))
                )
        )
        {
            // The header that pandas writes over unnamed columns.
            _rows = _rows[1..];
        }

        if (_rows.Length == 0)
        {
            throw new InvalidDataException($"{path} has no rows of numbers. Each line should hold {meaning}.");
        }

        if (_rows.FirstOrDefault(row => row.Cells.Length != columns) is (int line, { } cells))
        {
            throw new InvalidDataException(
                $"{path}, line {line}: found {cells.Length} values, but each line should hold {meaning}."
            );
        }
    }

    public int RowCount => _rows.Length;

    public string Text(int row, int column) =>
        !_rows[row].Cells[column].Contains('\uFFFD')
            ? _rows[row].Cells[column]
            : throw new InvalidDataException(
                $"{_path}, line {_rows[row].Line}: the text is not UTF-8. Save the file as CSV in UTF-8."
            );

    public double Number(int row, int column)
    {
        string text = Text(row, column);
        return
            double.TryParse(
                _separator == ',' ? text : text.Replace(',', '.'),
                NumberStyles.Float,
                CultureInfo.InvariantCulture,
                out double value
            ) && double.IsFinite(value)
            ? value
            : throw Problem(row, column, "a finite number, such as -12.5");
    }

    public int Index(int row, int column, int count) =>
        Number(row, column) is var value && value == Math.Floor(value) && value >= 0 && value < count
            ? (int)value
            : throw Problem(row, column, $"a whole number from 0 to {count - 1}");

    public T[,] ToMatrix<T>(Func<int, int, T> read)
    {
        var matrix = new T[RowCount, _rows[0].Cells.Length];
        for (int row = 0; row < RowCount; row++)
        {
            for (int column = 0; column < matrix.GetLength(1); column++)
            {
                matrix[row, column] = read(row, column);
            }
        }

        return matrix;
    }

    public static List<string> ReadLines(string path)
    {
        using Stream file = File.OpenRead(path);
        using var reader = new StreamReader(
            path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase)
                ? new GZipStream(file, CompressionMode.Decompress)
                : file,
            Encoding.UTF8
        );
        var lines = new List<string>();
        while (reader.ReadLine() is { } line)
        {
            lines.Add(
                !line.Contains('\0')
                    ? line.Replace('\u2212', '-')
                    : throw new InvalidDataException(
                        $"{path} is not text, or is UTF-16 with no byte-order mark. Save it as CSV in UTF-8."
                    )
            );
        }

        return lines;
    }

    private static bool IsNumber(string cell) =>
        double.TryParse(cell.Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture, out _);

    private string[] Split(string line) =>
        [
            .. (
                _separator == ' '
                    ? line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)
                    : line.TrimEnd(_separator).Split(_separator)
            ).Select(cell => cell.Trim().Trim('"').Trim()),
        ];

    private InvalidDataException Problem(int row, int column, string expected) =>
        new($"{_path}, line {_rows[row].Line}, value {column + 1}: '{Text(row, column)}' should be {expected}.");
}
