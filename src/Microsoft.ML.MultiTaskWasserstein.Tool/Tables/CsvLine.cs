using System.Globalization;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>Lines of CSV that are the same in every culture, and in which users' text stays text.</summary>
internal static class CsvLine
{
    /// <summary>Null and NaN give an empty cell.</summary>
    public static string Of(IEnumerable<object?> cells) =>
        string.Join(',', cells.Select(Cell)) is [_, ..] line ? line : "\"\"";

    private static string? Cell(object? value) =>
        value switch
        {
            float.NaN or double.NaN => "",
            double number => number.ToString("G9", CultureInfo.InvariantCulture),
            string text => Quoted(IsFormula(text) ? "'" + text : text),
            _ => Convert.ToString(value, CultureInfo.InvariantCulture),
        };

    /// <summary>A spreadsheet would run such text, unless it is a plain number.</summary>
    private static bool IsFormula(string text) =>
        text.TrimStart(' ') is ['=' or '+' or '-' or '@' or '\t' or '\r', ..] && !DelimitedText.IsNumber(text);

    private static string Quoted(string text) =>
        text.Any(",;\t\"\r\n".Contains) ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"" : text;
}
