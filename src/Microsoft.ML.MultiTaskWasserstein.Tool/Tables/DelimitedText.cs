using System.Globalization;
using System.IO.Compression;
using System.Text;
using CsvHelper;
using CsvHelper.Configuration;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// The cells of a text file as people save it: in UTF-8, with a byte-order mark or in Windows-1252, perhaps gzipped,
/// with any line ending, with quotes, and split by commas, semicolons, tabs, bars or spaces. Empty lines are left out.
/// </summary>
internal sealed class DelimitedText
{
    public const int LargestBytes = 1 << 29;

    // The comma comes late, since beside another separator it is a decimal comma.
    private static readonly string[] Separators = [";", "\t", "|", ",", " "];

    /// <param name="path">The file.</param>
    /// <param name="skip">The lines to pass over at the top.</param>
    public DelimitedText(string path, int skip)
    {
        string[] lines = Decode(path).ReplaceLineEndings("\n").Replace('\u2212', '-').TrimEnd('\u001A').Split('\n');
        Array.Fill(lines, "", 0, Math.Min(skip, lines.Length));

        // Comments stand before the table, since a row of it may begin with # too.
        string? comment = null;
        for (int line = 0; line < lines.Length && lines[line] is "" or "#" or ['#', ' ' or '#', ..]; line++)
        {
            comment = lines[line].Length > 2 ? lines[line][2..] : comment;
            lines[line] = "";
        }

        int Agreement(string separator) =>
            Split(lines.Where(line => line.Length > 0).Take(200), separator)
                .Where(row => row.Cells.Length > 1)
                .GroupBy(row => row.Cells.Length)
                .Select(same => same.Count())
                .DefaultIfEmpty()
                .Max();
        int best = Separators.Max(Agreement);
        Separator = Separators.First(candidate => 2 * Agreement(candidate) > best || best == 0);
        Rows = [.. Split(lines, Separator)];
        LastComment = Split([comment ?? ""], Separator).FirstOrDefault().Cells;
    }

    public string Separator { get; }

    public bool IsWindows1252 { get; private set; }

    /// <summary>Each with its line in the file, from 1.</summary>
    public (int Line, string[] Cells)[] Rows { get; }

    /// <summary>The cells of the comment just before the table, which is where NumPy writes a header.</summary>
    public string[]? LastComment { get; }

    /// <summary>Whether a cell is a finite number, with a decimal point or comma.</summary>
    public static bool IsNumber(string cell) => double.IsFinite(Parse(cell));

    /// <summary>NaN if it is no number.</summary>
    public static double Parse(string cell) =>
        double.TryParse(cell.Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            ? value
            : double.NaN;

    /// <summary>How many cells a row has before its empty last ones, which separators at its end make.</summary>
    public static int Filled(string[] cells) => Array.FindLastIndex(cells, cell => cell.Length > 0) + 1;

    private static MemoryStream ReadBytes(string path)
    {
        using Stream file = File.OpenRead(path);
        using Stream source = path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase)
            ? new GZipStream(file, CompressionMode.Decompress)
            : file;
        var bytes = new MemoryStream();
        byte[] buffer = new byte[1 << 16];
        for (int count; (count = source.Read(buffer)) > 0;)
        {
            bytes.Write(
                buffer,
                0,
                bytes.Length + count <= LargestBytes
                    ? count
                    : throw new InvalidDataException(
                        $"{path} has over {LargestBytes >> 20} MB of text. Save it with numpy.save, or use fewer rows."
                    )
            );
        }

        return bytes;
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
        using var parser = new CsvParser(new StringReader(string.Join('\n', lines)), settings);
        while (parser.Read())
        {
            string[] cells =
            [
                .. parser
                    .Record!.Where(cell => separator != " " || cell.Length > 0)
                    .Select(cell => cell.Trim().Normalize()),
            ];
            if (cells.Any(cell => cell.Any(letter => char.IsLetterOrDigit(letter) || letter == '?')))
            {
                yield return (parser.RawRow, cells);
            }
        }
    }

    private string Decode(string path)
    {
        using MemoryStream bytes = ReadBytes(path);
        ReadOnlySpan<byte> all = bytes.GetBuffer().AsSpan(0, (int)bytes.Length);
        if (all.StartsWith("PK\u0003\u0004"u8))
        {
            throw new InvalidDataException(
                $"{path} is an archive. Save a workbook as CSV, and each array of an .npz file with numpy.save."
            );
        }

        IsWindows1252 = all is not ([0xFF, 0xFE, ..] or [0xFE, 0xFF, ..]) && !System.Text.Unicode.Utf8.IsValid(all);
        bytes.Position = 0;
        using var reader = new StreamReader(
            bytes,
            IsWindows1252 ? CodePagesEncodingProvider.Instance.GetEncoding(1252)! : Encoding.UTF8
        );
        return reader.ReadToEnd() is var text && !text.AsSpan().ContainsAny('\0', '\uFFFE')
            ? text
            : throw new InvalidDataException(
                $"{path} is not text, or is UTF-16 with no byte-order mark. Save it as CSV in UTF-8."
            );
    }
}
