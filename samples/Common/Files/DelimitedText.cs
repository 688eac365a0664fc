using System.Globalization;
using System.IO.Compression;
using System.Text;
using CsvHelper;
using CsvHelper.Configuration;

namespace Samples;

/// <summary>
/// The cells of a text file as people save it: UTF-8 or with a byte-order mark, perhaps gzipped, with any line ending,
/// with quotes, and split by commas, semicolons, tabs, bars or spaces. Empty lines and comments are left out.
/// </summary>
public sealed class DelimitedText
{
    // The comma comes late, since beside another separator it is a decimal comma.
    private static readonly string[] Separators = [";", "\t", "|", ",", " "];

    public DelimitedText(string path)
    {
        List<string> lines = ReadLines(path);
        int Agreement(string separator) =>
            Split(lines.Take(200), separator)
                .Where(row => row.Cells.Length > 1)
                .GroupBy(row => row.Cells.Length)
                .Select(same => same.Count())
                .DefaultIfEmpty()
                .Max();

        int best = Separators.Max(Agreement);
        Separator = Separators.First(candidate => 2 * Agreement(candidate) > best || best == 0);
        Rows = [.. Split(lines, Separator)];
    }

    public string Separator { get; }

    /// <summary>Each with its line in the file, from 1.</summary>
    public (int Line, string[] Cells)[] Rows { get; }

    /// <summary>Whether a cell is a number, with a decimal point or comma.</summary>
    public static bool IsNumber(string cell) =>
        double.TryParse(cell.Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture, out _);

    /// <summary>How many cells a row has before its empty last ones, which separators at its end make.</summary>
    public static int Filled(string[] cells) => Array.FindLastIndex(cells, cell => cell.Length > 0) + 1;

    private static List<string> ReadLines(string path)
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

    private static IEnumerable<(int Line, string[] Cells)> Split(IEnumerable<string> lines, string separator)
    {
        var settings = new CsvConfiguration(CultureInfo.InvariantCulture)
        {
            Delimiter = separator,
            BadDataFound = null,
            TrimOptions = TrimOptions.Trim,
            WhiteSpaceChars = separator == " " ? [] : [' '],
        };
        using var parser = new CsvParser(
            new StringReader(
                string.Join(
                    '\n',
                    lines.Select(line => line.StartsWith("# ", StringComparison.Ordinal) ? "" : line.Trim('\u001A'))
                )
            ),
            settings
        );
        while (parser.Read())
        {
            string[] cells =
            [
                .. parser
                    .Record!.Where(cell => separator != " " || cell.Length > 0)
                    .Select(cell => cell.Trim().Normalize()),
            ];
            if (cells.Any(cell => cell.Any(char.IsLetterOrDigit)))
            {
                yield return (parser.RawRow, cells);
            }
        }
    }
}
