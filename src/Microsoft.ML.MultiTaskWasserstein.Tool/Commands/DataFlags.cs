using System.CommandLine;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>The options that give a table's columns their parts, and say where its features sit.</summary>
internal sealed class DataFlags
{
    public const string Column = "a column's name, or its number from 0; -1 is the last";

    private readonly TableFlags _reading;
    private readonly Option<string?> _task = new("--task")
    {
        Description = $"Whose row it is, if each should get a model of its own: {Column}.",
    };
    private readonly Option<string[]> _ignore = Cli.Several("--ignore", "Columns that are not features.");
    private readonly Option<string[]> _keep = Cli.Several(
        "--keep",
        "Columns that are features, though they look like ids, dates or groups."
    );
    private readonly Option<string[]> _categories = Cli.Several(
        "--categories",
        "Columns of codes that are written as numbers."
    );
    private readonly Option<bool> _skip = Cli.SkipIncomplete();
    private readonly Option<string?> _grid = new("--grid")
    {
        Description = "The features are pixels, row by row, as in 28x28; or samples along a line, as in 100; or none.",
    };
    private readonly Option<string?> _points = new("--points")
    {
        Description = "A CSV or NPY file with the coordinates of each feature.",
    };
    private readonly Option<string?> _pieces = new("--pieces")
    {
        Description = "The column of that file, such as chromosomes, that splits the features into separate pieces.",
    };
    private readonly Option<string?> _triangles = new("--triangles")
    {
        Description = "A file of triangles, which makes the points a mesh.",
    };
    private readonly Option<int> _channels = new("--channels")
    {
        Description = "The adjacent features of each place, such as 3 colours.",
        DefaultValueFactory = _ => 1,
    };
    private readonly Option<string[]> _unplaced = Cli.Several(
        "--unplaced",
        "Numeric features that are no part of the geometry."
    );

    public DataFlags(CliCommand command, bool labelTakesSeveral)
    {
        Label = new("--label")
        {
            Description = $"What to predict: {Column}. Several numbers are predicted together. Or a file of labels.",
            AllowMultipleArgumentsPerToken = labelTakesSeveral,
        };
        Option[] own =
        [
            Label,
            _task,
            _ignore,
            _keep,
            _categories,
            _skip,
            _grid,
            _points,
            _pieces,
            _triangles,
            _channels,
            _unplaced,
        ];
        Array.ForEach(own, command.Add);
        _reading = new(command);
        All = [.. own, .. _reading.All];
    }

    public Option<string[]> Label { get; }

    public Option[] All { get; }

    public ColumnChoice Choice(ParseResult parsed, string file) =>
        new(file, parsed.GetValue(Label)!)
        {
            Task = parsed.GetValue(_task),
            Ignored = parsed.GetValue(_ignore) ?? [],
            Kept = parsed.GetValue(_keep) ?? [],
            Categories = parsed.GetValue(_categories) ?? [],
            Unplaced = parsed.GetValue(_unplaced) ?? [],
            SkipsIncomplete = parsed.GetValue(_skip),
            Options = _reading.Read(parsed, new()),
        };

    /// <summary>Reads the table and its geometry, and says how it understood them.</summary>
    public (UserData Data, FeaturePlaces? Places) Read(ParseResult parsed, ColumnChoice choice)
    {
        var data = new UserData(choice);
        Console.WriteLine(Terminal.Plain(data.Description));
        data.Table.Warnings.ForEach(Terminal.Warn);
        FeaturePlaces? places = FeaturePlaces.Read(
            data,
            parsed.GetValue(_grid),
            parsed.GetValue(_points),
            parsed.GetValue(_triangles),
            parsed.GetValue(_channels),
            parsed.GetValue(_pieces)
        );
        data.Table.Notes.Add(places?.Description ?? "If the features sit somewhere, say so with --grid or --points.");
        Console.WriteLine(Terminal.Plain(data.Table.Notes[^1]));
        return (data, places);
    }
}
