using Microsoft.ML.Data;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>A further file for a saved model, with its columns matched to the model's inputs.</summary>
internal sealed class NewFile
{
    private readonly SavedModel _model;
    private readonly Action<string> _note;

    /// <param name="model">With its notes.</param>
    /// <param name="table">The file.</param>
    /// <param name="note">Is told of each guess.</param>
    /// <param name="skipsIncomplete">
    /// Whether rows with a missing feature are skipped, though the model could fill it.
    /// </param>
    public NewFile(SavedModel model, Table table, Action<string> note, bool skipsIncomplete = false)
    {
        (_model, Table, _note) = (model, table, note);
        Inputs = Match(model, table, note);
        Gaps = new(table.RowCount);
        Gaps.RequireInputs(table, Inputs, model.Notes!.Task, model.Notes.Fills && !skipsIncomplete);
    }

    public Table Table { get; }

    public InputColumn[] Inputs { get; }

    public Gaps Gaps { get; }

    /// <summary>The usable rows, with any further columns.</summary>
    public IDataView View(params ArrayColumn[] further) =>
        new ArrayView([.. Inputs.Select(input => input.Read(Table, KnownValues(input))), .. further], Gaps.UsableRows);

    /// <summary>
    /// The labels, from the columns or the file that the user names. Otherwise they have their names from training or,
    /// without those, are the columns that no input takes. Rows that lack them all are no longer usable.
    /// </summary>
    public Labels ReadLabels(string[] given)
    {
        string[] names = _model.Notes!.Labels;
        (Table source, int[] columns) =
            given.Length > 0 ? Labels.Locate(Table, given)
            : Table.Header is not null && names.All(name => Table.TryFind(name) is not null)
                ? (Table, Array.ConvertAll(names, Table.Find))
            : (Table, Table.Header is null ? [.. Table.Columns.Except(Inputs.SelectMany(input => input.Columns))] : []);
        if (columns.Length != names.Length)
        {
            throw new InvalidDataException(
                $"{Table.Path} needs the labels {Terminal.List(names)}. Add them, or name their columns with --label."
            );
        }

        Gaps.Require(source, columns);
        return new(source, columns, names, areClasses: _model.Classes.Length > 0);
    }

    /// <summary>Names the cells that are filled, and the tasks and categories that training did not have.</summary>
    /// <param name="fateOfTasks">A sentence on what becomes of such tasks.</param>
    public void NoteChanges(string fateOfTasks)
    {
        if (Gaps.Filled is { } filled)
        {
            _note(filled);
        }

        foreach (InputColumn input in Inputs.Where(input => input.Kind == ColumnKind.Categories))
        {
            bool isTask = input.Name == _model.Notes!.Task;
            string[] known = KnownValues(input);
            string[] values = Table.Categories(input.Columns[0], known);
            string[] unseen = [.. Gaps.UsableRows.Select(row => values[row]).Except([.. known, ""])];
            if (unseen.Length > 0)
            {
                _note(
                    $"'{input.Name}' has values that training did not: {Terminal.List(unseen)}. "
                        + (isTask ? fateOfTasks : "They count as none of the known ones.")
                );
            }
        }
    }

    private string[] KnownValues(InputColumn input) =>
        input.Kind != ColumnKind.Categories ? []
        : input.Name == _model.Notes!.Task ? [.. _model.Parameters.TaskNames]
        :
        [
            .. _model
                .Parameters.FeatureNames.Select(name =>
                    name.StartsWith($"{input.Name}.", StringComparison.Ordinal) ? name[(input.Name.Length + 1)..]
                    : _model.Inputs.Count > (_model.Notes.Task is null ? 1 : 2) ? null
                    : name
                )
                .OfType<string>(),
        ];

    /// <summary>
    /// By name. Where either file has no names, by place: among all columns of the first, or its inputs alone.
    /// </summary>
    private static InputColumn[] Match(SavedModel model, Table table, Action<string> note)
    {
        ModelNotes notes = model.Notes!;
        int[] used = [.. notes.InputColumns.SelectMany(columns => columns).Order()];
        bool hasNames =
            notes
                .InputColumns.SelectMany(columns => columns)
                .Zip(model.ColumnNames)
                .Any(one => one.Second != $"column {one.First}")
            && model.ColumnNames.Length == used.Length;
        Func<DataViewSchema.Column, int[]> columnsOf = input =>
            [.. model.NamesOf(input).Select(name => table.TryFind(name)!.Value)];
        if (hasNames && table.Header is not null)
        {
            string[] missing = [.. model.ColumnNames.Where(name => table.TryFind(name) is null)];
            if (missing.Length > 0)
            {
                throw new InvalidDataException(
                    $"{table.Path} lacks the columns {Terminal.List(missing)}, which the model needs. It has "
                        + $"{Terminal.List(table.Names)}."
                );
            }
        }
        else
        {
            int[] names = [.. table.Columns];
            if (names.Length != notes.FileWidth && names.Length != used.Length)
            {
                throw new InvalidDataException(
                    $"{table.Path} has {names.Length} columns, which must be matched by their places. Give the "
                        + $"{notes.FileWidth} of the training file, or the model's {used.Length}"
                        + (hasNames ? $", or a header with {Terminal.List(model.ColumnNames)}." : ".")
                );
            }

            columnsOf = input =>
                Array.ConvertAll(notes.InputColumns[input.Index], column =>
                    names[names.Length == notes.FileWidth ? column : Array.BinarySearch(used, column)]
                );
            if (hasNames || table.Header is not null)
            {
                note("One of the two files has no header, so the columns were matched by their places.");
            }
        }

        return
        [
            .. model.Inputs.Select(input => new InputColumn(
                input.Name,
                input.Type switch
                {
                    TextDataViewType => ColumnKind.Categories,
                    BooleanDataViewType => ColumnKind.Booleans,
                    _ => ColumnKind.Numbers,
                },
                columnsOf(input)
            )),
        ];
    }
}
