using System.CommandLine;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary><c>mtw adapt</c>: teaches a saved model new tasks, or more about known ones, from a few rows.</summary>
internal static class AdaptCommand
{
    public static CliCommand Define()
    {
        Argument<string> model = Cli.Model();
        Argument<string> file = Cli.File();
        Option<string[]> label = Cli.Several(
            "--label",
            "The columns of the labels, or a file of them, if they are not named as in training."
        );
        Option<string> output = Cli.Output();
        var command = new CliCommand("adapt", "Adds new tasks to a model from a few labelled rows, with no refit.")
        {
            model,
            file,
            label,
            output,
        };
        var reading = new TableFlags(command);
        command.SetAction(parsed =>
            Terminal.Explained(() =>
            {
                SavedModel saved = SavedModel.LoadWithNotes(parsed.GetValue(model)!);
                var folder = new OutputFolder(parsed.GetValue(output)!);
                Table table = Table.Read(parsed.GetValue(file)!, reading.Read(parsed, saved.TableOptions));
                folder.Save("model.zip", Adapt(saved, table, parsed.GetValue(label) ?? [], Terminal.Note).Save);
            })
        );
        return command;
    }

    public static SavedModel Adapt(SavedModel model, Table table, string[] labelNames, Action<string> note)
    {
        var file = new NewFile(model, table, note);
        Labels labels = file.ReadLabels(labelNames);
        int count = file.Gaps.UsableRows.Length;
        if (count < table.RowCount)
        {
            note($"Skipped {table.RowCount - count} rows with a missing value: {file.Gaps.Causes}.");
        }

        file.NoteChanges("They are added as new tasks.");
        ITransformer adapted = new MLContext(0)
            .OnWarning(note)
            .Model.Adapt(model.Transformer, file.View(labels.ToColumn(Pipeline.Label)), Pipeline.Label);
        Console.WriteLine($"Learnt from {count} rows. Tasks that have none of them are as they were.");
        return new(adapted, model.Inputs, model.Notes);
    }
}
