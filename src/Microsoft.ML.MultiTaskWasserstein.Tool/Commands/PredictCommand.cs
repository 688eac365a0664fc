using System.CommandLine;
using Microsoft.ML.Data;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary><c>mtw predict</c>: a line of CSV for each row of a file. All else goes to standard error.</summary>
internal static class PredictCommand
{
    public static CliCommand Define()
    {
        Argument<string> model = Cli.Model();
        Argument<string> file = Cli.File();
        var command = new CliCommand(
            "predict",
            "Writes a prediction for each row of a file to standard output, as CSV."
        )
        {
            model,
            file,
        };
        var reading = new TableFlags(command);
        command.SetAction(parsed =>
            Terminal.Explained(() =>
            {
                SavedModel saved = SavedModel.Load(parsed.GetValue(model)!);
                ModelNotes notes = saved.Notes
                    ?? throw new InvalidDataException(
                        $"{parsed.GetValue(model)} does not know its file's columns. Fit it with `mtw fit`."
                    );
                TableOptions options = reading.Read(
                    parsed,
                    new() { MissingMarks = notes.MissingMarks, Wanted = [.. saved.Inputs.Select(input => input.Name)] }
                );
                using var output = new StreamWriter(Console.OpenStandardOutput()) { NewLine = "\n" };
                foreach (
                    string line in Predict(saved, Table.Read(parsed.GetValue(file)!, options), note =>
                        Console.Error.WriteLine(Terminal.Plain(note))
                    )
                )
                {
                    output.WriteLine(line);
                }
            })
        );
        return command;
    }

    public static string[] Predict(SavedModel model, Table table, Action<string> note)
    {
        InputColumn[] inputs = Match(model, table, note);
        var gaps = new Gaps(table.RowCount);
        Array.ForEach([.. inputs.SelectMany(input => input.Columns)], column => gaps.Require(table, column));
        int[] rows = gaps.CompleteRows;
        if (rows.Length < table.RowCount)
        {
            note($"{table.RowCount - rows.Length} rows have no prediction, since a value is missing: {gaps.Causes}.");
        }

        foreach (InputColumn input in inputs.Where(input => input.Kind == ColumnKind.Categories))
        {
            bool isTask = input.Name == model.Notes!.Task;
            HashSet<string> known = [.. isTask ? model.Parameters.TaskNames : model.Parameters.FeatureNames];
            string[] unseen =
            [
                .. rows.Select(row => table.Cell(row, input.Columns[0]))
                    .Distinct()
                    .Where(value => !known.Contains(value) && !known.Contains($"{input.Name}.{value}")),
            ];
            if (unseen.Length > 0)
            {
                note(
                    $"'{input.Name}' has values that training did not: {Terminal.List(unseen)}. "
                        + (isTask ? "They get the mean of the tasks' models." : "They count as none of the known ones.")
                );
            }
        }

        IDataView scored = model.Transformer.Transform(
            new ArrayView(Array.ConvertAll(inputs, input => input.Read(table)), rows)
        );
        bool hasClasses = model.Parameters.ProbabilityScale is not null;
        string[] header =
        [
            .. model.Notes!.Labels,
            .. hasClasses ? model.Weights.Select(column => $"P({column.Output})").Distinct() : [],
        ];
        string[] classes = hasClasses ? [.. scored.GetColumn<string>("PredictedLabel")] : [];
        float[][] scores = SavedModel.ScoresOf(scored);
        string[] lines =
        [
            CsvLine.Of(header),
            .. Enumerable.Repeat(CsvLine.Of(new object?[header.Length]), table.RowCount),
        ];
        for (int index = 0; index < rows.Length; index++)
        {
            lines[1 + rows[index]] = CsvLine.Of([
                .. hasClasses ? [classes[index]] : Array.Empty<string>(),
                .. scores[index],
            ]);
        }

        return lines;
    }

    /// <summary>
    /// By name. Where either file has no names, by place: among all columns of the first, or its inputs alone.
    /// </summary>
    private static InputColumn[] Match(SavedModel model, Table table, Action<string> note)
    {
        ModelNotes notes = model.Notes!;
        int[] used = [.. notes.InputColumns.SelectMany(columns => columns).Order()];
        bool hasNames = model
            .Inputs.Zip(notes.InputColumns)
            .Any(input => input.Second is [int only] && input.First.Name != $"column {only}");
        Func<DataViewSchema.Column, int[]> columnsOf = input => [table.TryFind(input.Name)!.Value];
        if (hasNames && table.Header is not null)
        {
            string[] missing = [.. model.Inputs.Select(input => input.Name).Where(name => table.TryFind(name) is null)];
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
                        + (
                            hasNames
                                ? $", or a header with {Terminal.List(model.Inputs.Select(input => input.Name))}."
                                : "."
                        )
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
