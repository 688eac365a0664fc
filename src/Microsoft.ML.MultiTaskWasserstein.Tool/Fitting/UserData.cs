using System.Text;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>A user's table as inputs and labels, with sentences that say how it was understood.</summary>
internal sealed class UserData
{
    public UserData(ColumnChoice choice)
    {
        Table = Table.Read(
            choice.File,
            choice.Options with
            {
                Wanted =
                [
                    .. choice.Labels.Append(choice.Task).OfType<string>().Where(name => !int.TryParse(name, out _)),
                ],
            }
        );
        (Table labelled, int[] labelColumns) = Labels.Locate(Table, choice.Labels);
        bool areApart = labelled != Table;
        string NameOf(int column) =>
            !areApart
                ? Table.Names[column]
                : Path.GetFileNameWithoutExtension(labelled.Path) + (labelled.Width > 1 ? $" {column}" : "");
        Labels = new(labelled, labelColumns, Array.ConvertAll(labelColumns, NameOf), choice.LabelsAreClasses);
        int[] taken = areApart ? [] : labelColumns;
        if (choice.Task is not null && Table.Find(choice.Task) is var task)
        {
            Task = taken.Contains(task)
                ? throw new ArgumentException("The task cannot be a label too. Give --task another column.")
                : new(Table.Names[task], ColumnKind.Categories, [task]);
        }

        (Features, Placed) = ChooseFeatures(
            choice,
            [.. taken, .. Task?.Columns ?? [], .. choice.Ignored.Select(Table.Find)]
        );
        Inputs = [.. Features.Append(Task).OfType<InputColumn>().OrderBy(input => input.Columns[0])];
        Values = Array.ConvertAll(Inputs, input => input.Read(Table));

        var gaps = new Gaps(Table.RowCount);
        gaps.Require(labelled, labelColumns);
        Array.ForEach([.. Inputs.SelectMany(input => input.Columns)], column => gaps.Require(Table, column));
        Rows = gaps.CompleteRows is [_, ..] rows
            ? rows
            : throw new InvalidDataException(
                $"{Table.Path} has no complete row: {gaps.Causes}. Leave such columns out with --ignore."
            );
        Describe(gaps);
    }

    public Table Table { get; }

    public Labels Labels { get; }

    public InputColumn? Task { get; }

    /// <summary>In the model's order: the numbers that may sit somewhere, and then the rest.</summary>
    public InputColumn[] Features { get; }

    /// <summary>The table's columns of those first numbers.</summary>
    public int[] Placed { get; }

    /// <summary>The features and the task, in the file's order.</summary>
    public InputColumn[] Inputs { get; }

    /// <summary>Of each input, on all rows.</summary>
    public ArrayColumn[] Values { get; }

    /// <summary>Those with no missing value.</summary>
    public int[] Rows { get; }

    public string Description => string.Join('\n', Table.Notes);

    public string TaskOf(int row) => Task is null ? "" : Table.Cell(row, Task.Columns[0]);

    private (InputColumn[], int[]) ChooseFeatures(ColumnChoice choice, int[] taken)
    {
        int[] kept = [.. choice.Kept.Select(Table.Find)];
        int[] unplaced = [.. choice.Unplaced.Select(Table.Find)];
        ColumnKind KindOf(int column) =>
            (Table.Shape is null ? Table.KindOf(column) : ColumnKind.Numbers, kept.Contains(column)) switch
            {
                (_, false) when column == 0 && Table.HasRowNames => ColumnKind.RowNumbers,
                (ColumnKind.RowNumbers, true) => ColumnKind.Numbers,
                (ColumnKind.Names, true) => ColumnKind.Categories,
                var (kind, _) => kind,
            };
        ILookup<ColumnKind, int> byKind = Enumerable.Range(0, Table.Width).Except(taken).ToLookup(KindOf);
        void Note(ColumnKind kind, Func<string, string> sentence)
        {
            if (byKind.Contains(kind))
            {
                Table.Notes.Add(sentence(Terminal.List(byKind[kind].Select(column => Table.Names[column]))));
            }
        }

        Note(ColumnKind.Booleans, names => $"TRUE and FALSE count as 1 and 0 in {names}.");
        Note(ColumnKind.Categories, names => $"Each category is a feature in {names}.");
        Note(ColumnKind.RowNumbers, names =>
            $"Left out {names}, which only numbers or names the rows. To use it, pass --keep."
        );
        Note(ColumnKind.Names, names =>
            $"Left out {names}, as text that seldom repeats. To use it as categories, pass --keep."
        );
        Note(ColumnKind.Empty, names => $"Left out {names}, as empty.");

        int[] placed = [.. byKind[ColumnKind.Numbers].Except(unplaced)];
        int[] numbers = [.. placed, .. byKind[ColumnKind.Numbers].Intersect(unplaced)];
        IEnumerable<InputColumn> Each(IEnumerable<int> columns, ColumnKind kind) =>
            columns.Select(column => new InputColumn(Table.Names[column], kind, [column]));
        InputColumn[] features =
        [
            .. Table.Shape is not null && numbers.Length > 1
                ? [new(Pipeline.Features, ColumnKind.Numbers, numbers)]
                : Each(numbers, ColumnKind.Numbers),
            .. Each(byKind[ColumnKind.Booleans], ColumnKind.Booleans),
            .. Each(byKind[ColumnKind.Categories], ColumnKind.Categories),
        ];
        return features.Length > 0
            ? (features, placed)
            : throw new ArgumentException(
                $"{Table.Path} has no features. {string.Join(' ', Table.Notes)} Give columns beside the label."
            );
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

        foreach (InputColumn input in Inputs.Where(input => input.Kind == ColumnKind.Categories))
        {
            NoteLookAlikes(input.Name, Rows.Select(row => Table.Cell(row, input.Columns[0])));
        }

        NoteLookAlikes(Labels.Names[0], Labels.Classes is { } all ? Rows.Select(row => all[row]) : []);
    }

    /// <summary>They are not merged, since the saved model takes the file's text as it is.</summary>
    private void NoteLookAlikes(string column, IEnumerable<string> values)
    {
        if (
            values
                .Distinct()
                .GroupBy(value => value.Normalize(NormalizationForm.FormKC).TrimEnd('.').ToUpperInvariant())
                .FirstOrDefault(spellings => spellings.Count() > 1) is
            { } alike
        )
        {
            Table.Notes.Add(
                $"{Terminal.List(alike)} in '{column}' count as different. If they are one, spell them alike."
            );
        }
    }
}
