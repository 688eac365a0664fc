namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>A table for people to read.</summary>
internal sealed record TextTable(string Title, string[] Header, string[][] Rows)
{
    public void Print() => Terminal.PrintTable(Title, Header, Rows);
}

/// <summary>What the commands print, beside their results.</summary>
internal static class Terminal
{
    /// <summary>Returns the exit code. Bad input ends in its message, without a stack trace.</summary>
    public static int Explained(Action run)
    {
        try
        {
            run();
            return 0;
        }
        catch (Exception exception)
            when (exception
                    is IOException
                        or InvalidDataException
                        or UnauthorizedAccessException
                        or ArgumentException
                        or InvalidOperationException
                        or NotSupportedException
            )
        {
            Console.Error.WriteLine(Plain(exception.Message));
            return 1;
        }
    }

    public static void Note(string text) => Console.Error.WriteLine(Plain(text));

    public static void Warn(string text) => Note($"Warning: {text}");

    /// <summary>Text from a file, without the control characters that a terminal would obey.</summary>
    public static string Plain(string text) =>
        string.Concat(text.Select(letter => char.IsControl(letter) && letter != '\n' ? ' ' : letter));

    /// <summary>Names in quotes, of which a long list gives only its ends.</summary>
    public static string List(IEnumerable<string> names)
    {
        string[] quoted = [.. names.Select(name => $"'{name}'")];
        return string.Join(
            ", ",
            quoted.Length > 12 ? [.. quoted[..6], $"… {quoted.Length - 11} more …", .. quoted[^5..]] : quoted
        );
    }

    /// <summary>As Markdown, which also reads well as it is.</summary>
    public static void PrintTable(string title, IEnumerable<string> header, IEnumerable<IEnumerable<string>> rows)
    {
        string[][] cells = [.. rows.Prepend(header).Select(row => row.Select(Plain).ToArray())];
        int[] widths = Numbers.Make(cells[0].Length, column => cells.Max(row => row[column].Length));
        string Line(IEnumerable<string> row) =>
            "| " + string.Join(" | ", row.Zip(widths, (cell, width) => cell.PadRight(width))) + " |";
        string rule = Line(widths.Select(width => new string('-', width)));
        Console.WriteLine(string.Join('\n', ["", title, "", Line(cells[0]), rule, .. cells[1..].Select(Line), ""]));
    }
}
