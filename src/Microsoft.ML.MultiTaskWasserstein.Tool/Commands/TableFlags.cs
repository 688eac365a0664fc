using System.CommandLine;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>The options that say how to read a file.</summary>
internal sealed class TableFlags
{
    private readonly Option<string?> _header = new("--header")
    {
        Description =
            "yes, no, or the number of header lines, of which the first has the names. It is guessed by default.",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private readonly Option<int> _skip = new("--skip")
    {
        Description = "The lines to pass over at the top of the file.",
    };
    private readonly Option<string[]> _missing = Cli.Several(
        "--missing",
        "What marks a missing value, beside an empty cell. By default NA, N/A, #N/A, NaN, null and ?."
    );

    private readonly Option<string?> _separator = new("--separator")
    {
        Description = "What splits the cells: a character, tab or space. It is guessed by default.",
    };

    public TableFlags(CliCommand command) => Array.ForEach(All, command.Add);

    public Option[] All => [_header, _skip, _missing, _separator];

    public TableOptions Read(ParseResult parsed, TableOptions defaults) =>
        defaults with
        {
            HeaderLines = parsed.GetResult(_header) is null
                ? null
                : parsed.GetValue(_header)?.ToLowerInvariant() switch
                {
                    null or "yes" or "true" => 1,
                    "no" or "false" or "none" => 0,
                    var text when int.TryParse(text, out int lines) && lines >= 0 => lines,
                    var text => throw new ArgumentException(
                        $"--header is '{text}'. Give yes, no or a number of lines."
                    ),
                },
            Skip = parsed.GetValue(_skip) is var skip and >= 0
                ? skip
                : throw new ArgumentException("--skip is negative. Give 0 or more lines."),
            Separator = parsed.GetValue(_separator) switch
            {
                null => null,
                "tab" or @"\t" => "\t",
                "space" => " ",
                [not ('"' or '\n' or '\r')] and var one => one,
                var text => throw new ArgumentException($"--separator is '{text}'. Give one character, tab or space."),
            },
            MissingMarks = parsed.GetValue(_missing) is [_, ..] marks ? marks : defaults.MissingMarks,
        };
}
