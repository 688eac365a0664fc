using System.Globalization;

namespace Samples;

/// <summary>
/// A <see cref="DelimitedText"/> of numbers whose columns are known, with or without a title and a header.
/// </summary>
public sealed class TextTable
{
    private readonly string _path;
    private readonly string _separator;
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
        var text = new DelimitedText(path);
        _separator = text.Separator;

        // A line as wide as the data with a number in it is data, so that a mistyped first row is not taken for a
        // header.
        bool IsHeading(string[] cells) =>
            !cells.Any(DelimitedText.IsNumber)
            || (
                cells.Length != columns
                && !DelimitedText.IsNumber(cells[0])
                && 2 * cells.Count(DelimitedText.IsNumber) <= cells.Length
            );
        (int Line, string[] Cells)[] all = Array.ConvertAll(text.Rows, row =>
            (row.Line, row.Cells[..DelimitedText.Filled(row.Cells)])
        );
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
                _separator == "," ? text : text.Replace(',', '.'),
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

    private InvalidDataException Problem(int row, int column, string expected) =>
        new($"{_path}, line {_rows[row].Line}, value {column + 1}: '{Text(row, column)}' should be {expected}.");
}
