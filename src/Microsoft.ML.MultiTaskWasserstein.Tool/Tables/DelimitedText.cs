using System.Globalization;
using System.Text.RegularExpressions;
using CsvHelper;
using CsvHelper.Configuration;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// The cells of a <see cref="TextFile"/>, with quotes, and split by commas, semicolons, tabs, bars or spaces. Blank
/// lines and rules of dashes are left out.
/// </summary>
internal sealed partial class DelimitedText
{
    /// <summary>The separator is judged from so many lines, or from fewer if they have so many characters.</summary>
    private const int SampledLines = 200;
    private const int SampledCharacters = 400_000;

    // The comma comes late, since beside another separator it is a decimal comma.
    private static readonly string[] Separators = [";", "\t", "|", ",", " "];

    public DelimitedText(string path, TableOptions options)
    {
        var file = new TextFile(path);
        IsWindows1252 = file.IsWindows1252;

        // Comments stand before the table, since a row of it may begin with # too.
        string[] comments =
        [
            .. file.Lines().Skip(options.Skip).TakeWhile(line => line is "" or "#" or ['#', ' ' or '#', ..]),
        ];
        IEnumerable<string> lines = file.Lines()
            .Select((line, index) => index - comments.Length < options.Skip ? "" : line);
        long characters = 0;
        string[] sample =
        [
            .. lines
                .Where(line => line.Length > 0)
                .Take(SampledLines)
                .TakeWhile((line, index) => (characters += line.Length) < SampledCharacters || index < 3),
        ];
        RefuseOtherFormats(path, sample);
        string separator = options.Separator ?? GuessSeparator(sample);
        Rows = [.. Split(lines, separator)];
        LastComment = Split(comments.Where(line => line.Length > 2).TakeLast(1).Select(line => line[2..]), separator)
            .FirstOrDefault();
    }

    public bool IsWindows1252 { get; }

    /// <summary>Those of separators alone are among them.</summary>
    public TextRow[] Rows { get; }

    /// <summary>The comment just before the table, which is where NumPy writes a header.</summary>
    public TextRow? LastComment { get; }

    /// <summary>Whether a cell is a finite number, with a decimal point or comma.</summary>
    public static bool IsNumber(string cell) => double.IsFinite(Parse(cell));

    /// <summary>NaN if it is no number.</summary>
    public static double Parse(string cell) =>
        cell is [>= '0' and <= '9' and var digit] ? digit - '0' :
        double.TryParse(cell.Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            ? value
            : double.NaN;

    /// <summary>
    /// What two spellings of one number, such as 01 and 1.0, have in common. Other text stands for itself.
    /// </summary>
    public static object ValueOf(string cell) =>
        cell.Length < 25
        && decimal.TryParse(
            cell.Replace(',', '.'),
            NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint,
            CultureInfo.InvariantCulture,
            out decimal value
        )
            ? value
            : cell;

    /// <summary>
    /// The one that gives the most lines one width, so a header decides between two that split every row. Failing that,
    /// it is the one that makes the most cells numbers.
    /// </summary>
    private static string GuessSeparator(string[] sample)
    {
        (string Separator, TextRow[] Agreeing)[] tried = Array.ConvertAll(Separators, separator =>
            (
                separator,
                Split(sample, separator)
                    .Where(row => row is { Length: > 1, Filled: > 0 })
                    .GroupBy(row => row.Length)
                    .MaxBy(same => same.Count())
                    ?.ToArray()
                    ?? []
            )
        );
        return tried
            .MaxBy(one =>
                (one.Agreeing.Length, one.Agreeing.Sum(row => (double)row.Numbers.Count(double.IsFinite) / row.Filled))
            )
            .Separator;
    }

    private static void RefuseOtherFormats(string path, string[] sample)
    {
        string? format =
            sample.Any(line => line.StartsWith("@attribute", StringComparison.OrdinalIgnoreCase))
                ? "ARFF format. Save it as CSV: the attributes' names as the header, and then the lines after @data."
            : sample.Length > 0 && 2 * sample.Count(IndexedValues().IsMatch) > sample.Length
                ? "LIBSVM format, with index:value pairs. Save it as CSV or .npy with a column for each index, for "
                    + "example from scikit-learn's load_svmlight_file."
            : null;
        if (format is not null)
        {
            throw new InvalidDataException($"{path} is in the {format}");
        }
    }

    [GeneratedRegex(@"^[-+.\deE]+(\s+\w+:[-+.\deE]+)+\s*$", RegexOptions.NonBacktracking)]
    private static partial Regex IndexedValues();

    private static IEnumerable<TextRow> Split(IEnumerable<string> lines, string separator) =>
        Records(lines, separator).Select(ToRow).OfType<TextRow>();

    private static TextRow? ToRow((int Line, string[] Cells) record)
    {
        string[] cells = Array.ConvertAll(record.Cells, cell => cell.Trim().Normalize());
        return
            Array.TrueForAll(cells, cell => cell.Length == 0)
            || cells.Any(cell => cell.Any(letter => char.IsLetterOrDigit(letter) || letter == '?'))
            ? new(record.Line, cells)
            : null;
    }

    private static IEnumerable<(int Line, string[] Cells)> Records(IEnumerable<string> lines, string separator)
    {
        var settings = new CsvConfiguration(CultureInfo.InvariantCulture)
        {
            Delimiter = separator,
            BadDataFound = null,
            TrimOptions = TrimOptions.Trim,
            WhiteSpaceChars = separator == " " ? [] : [' '],
        };
        using var parser = new CsvParser(TextFile.Joined(lines), settings);
        while (parser.Read())
        {
            yield return (
                parser.RawRow,
                separator == " " ? Array.FindAll(parser.Record!, cell => cell.Length > 0) : parser.Record!
            );
        }
    }
}
