namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>A user's table as inputs and labels, with sentences that say how it was understood.</summary>
internal sealed class UserData
{
    /// <summary>With more numeric features than this, the model takes them as one vector.</summary>
    private const int MostSeparateNumbers = 32;

    private readonly string[]? _tasks;
    private readonly string[]? _groups;

    public UserData(ColumnChoice choice)
    {
        string[] wanted =
        [
            .. choice.Labels.Append(choice.Task).OfType<string>().Where(name => !int.TryParse(name, out _)),
        ];
        Table = Table.Read(choice.File, choice.Options with { Wanted = wanted });
        Fills = !choice.SkipsIncomplete;
        Labels = ReadLabels(choice);
        int[] labelColumns = Labels.Source == Table ? Labels.Columns : [];
        int? Find(string? name, string flag) =>
            name is null ? null
            : labelColumns.Contains(Table.Find(name))
                ? throw new ArgumentException($"The {flag} cannot be a label too. Give --{flag} another column.")
            : Table.Find(name);
        (int? task, int? group, TimeColumn) = (
            Find(choice.Task, "task"),
            Find(choice.Group, "group"),
            Find(choice.Time, "time")
        );
        if (task is int ofTask)
        {
            (Task, _tasks) = (new(Table.Names[ofTask], ColumnKind.Categories, [ofTask]), Table.Categories(ofTask));
        }

        var parts = new ColumnParts(
            Table,
            Labels,
            choice,
            [.. labelColumns, .. Task?.Columns ?? []],
            group,
            TimeColumn
        );
        (GroupColumn, Placed, NumericColumns) = (parts.Group, parts.Placed, parts.Numbers);
        _groups = GroupColumn is int ofGroup ? Table.Categories(ofGroup) : null;
        Ids = [.. parts.Ids.Concat(Task?.Columns ?? []).Distinct().Order()];
        IEnumerable<InputColumn> Each(int[] columns, ColumnKind kind) =>
            columns.Select(column => new InputColumn(Table.Names[column], kind, [column]));
        bool isVector =
            NumericColumns.Length > (Table.Shape is null ? MostSeparateNumbers : 1)
            && Table.TryFind(Pipeline.Features) is null;
        Features =
        [
            .. isVector
                ? [new(Pipeline.Features, ColumnKind.Numbers, NumericColumns)]
                : Each(NumericColumns, ColumnKind.Numbers),
            .. Each(parts.Booleans, ColumnKind.Booleans),
            .. Each(parts.Categories, ColumnKind.Categories),
        ];
        SlotNames =
            isVector && Table.Shape is null ? Array.ConvertAll(NumericColumns, column => Table.Names[column]) : null;
        Inputs = [.. Features.Append(Task).OfType<InputColumn>().OrderBy(input => input.Columns[0])];
        Values = Array.ConvertAll(Inputs, input => input.Read(Table));

        var gaps = new Gaps(Table.RowCount);
        gaps.Require(Labels.Source, Labels.Columns);
        gaps.RequireInputs(Table, Inputs, Task?.Name, Fills);
        if (TimeColumn is int time)
        {
            gaps.Require(Table, time);
        }

        Rows = gaps.UsableRows is [_, ..] rows
            ? rows
            : throw new InvalidDataException(
                $"{Table.Path} has no complete row: {gaps.Causes}. Leave such columns out with --ignore."
            );
        Describe(gaps);
        Table.Warnings.AddRange(DataChecks.Of(this));
    }

    public Table Table { get; }

    public Labels Labels { get; }

    public InputColumn? Task { get; }

    public int? GroupColumn { get; }

    public int? TimeColumn { get; }

    /// <summary>The columns that say which row it is.</summary>
    public int[] Ids { get; }

    /// <summary>In the model's order: the numbers that may sit somewhere, and then the rest.</summary>
    public InputColumn[] Features { get; }

    /// <summary>The table's columns of those first numbers.</summary>
    public int[] Placed { get; }

    /// <summary>Those of all numeric features, in the model's order.</summary>
    public int[] NumericColumns { get; }

    /// <summary>Their names, if they are one vector from a text file.</summary>
    public string[]? SlotNames { get; }

    /// <summary>The features and the task, in the file's order.</summary>
    public InputColumn[] Inputs { get; }

    /// <summary>Of each input, on all rows.</summary>
    public ArrayColumn[] Values { get; }

    /// <summary>Whether missing features are filled.</summary>
    public bool Fills { get; }

    /// <summary>Those that can be used.</summary>
    public int[] Rows { get; }

    public string Description => string.Join('\n', Table.Notes);

    public string TaskOf(int row) => _tasks?[row] ?? "";

    /// <summary>A row with no group is one of its own. No cell begins with a space.</summary>
    public string GroupOf(int row) => _groups?[row] is [_, ..] group ? group : $" {row}";

    private Labels ReadLabels(ColumnChoice choice)
    {
        (Table source, int[] columns) = Labels.Locate(Table, choice.Labels);
        string NameOf(int column) =>
            source == Table || source.Header is not null
                ? source.Names[column]
                : Path.GetFileNameWithoutExtension(source.Path) + (source.Width > 1 ? $" {column}" : "");
        return new(source, columns, Array.ConvertAll(columns, NameOf), choice.LabelsAreClasses);
    }

    private void Describe(Gaps gaps)
    {
        int Count(Func<int, string> value) => Rows.Select(value).Distinct().Count();
        string tasks = Task is null ? "" : $", in {Count(TaskOf)} tasks";
        string what =
            Labels.Classes is { } classes ? $"one of {Count(row => classes[row])} classes"
            : Labels.Names.Length > 1 ? "numbers"
            : "a number";
        Table.Notes.Insert(
            0,
            $"Read {Rows.Length} rows of {Features.Sum(input => input.Columns.Length)} features{tasks}. Predicting "
                + $"{Terminal.List(Labels.Names)} as {what}.{Labels.Hint}"
        );
        if (Rows.Length < Table.RowCount)
        {
            Table.Notes.Add(
                $"Skipped {Table.RowCount - Rows.Length} rows with a missing value: {gaps.Causes}. If such a mark is a "
                    + "real value, list the true marks with --missing."
            );
        }

        Table.Notes.AddRange(gaps.Filled is { } filled ? [filled] : []);
        foreach (InputColumn input in Inputs.Where(input => input.Kind == ColumnKind.Categories))
        {
            Table.Notes.AddRange(
                Table
                    .Categories(input.Columns[0])
                    .Select((spelling, row) => (Spelling: spelling, Cell: Table.Cell(row, input.Columns[0])))
                    .Where(pair => pair.Spelling.Length > 0 && pair.Spelling != pair.Cell)
                    .Take(1)
                    .Select(pair =>
                        $"Numbers in '{input.Name}' match by value, so '{pair.Cell}' counts as '{pair.Spelling}'."
                    )
            );
        }
    }
}
