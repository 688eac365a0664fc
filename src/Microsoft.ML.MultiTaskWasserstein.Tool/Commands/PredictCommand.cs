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
        var interval = new Option<double?>("--interval")
        {
            Description = "Adds an interval, or a set of classes, that holds this fraction of the labels, such as 0.9.",
        };
        var novelty = new Option<bool>("--novelty")
        {
            Description = "Adds a column in which over 1 means unlike the training rows.",
        };
        Option<string[]> ids = Cli.Several("--id", "Columns to copy to the start of each line.");
        Option<bool> skip = Cli.SkipIncomplete();
        var command = new CliCommand(
            "predict",
            "Writes a prediction for each row of a file to standard output, as CSV."
        )
        {
            model,
            file,
            interval,
            novelty,
            ids,
            skip,
        };
        var reading = new TableFlags(command);
        command.SetAction(parsed =>
            Terminal.Explained(() =>
            {
                SavedModel saved = SavedModel.LoadWithNotes(parsed.GetValue(model)!);
                double? coverage = parsed.GetValue(interval) is var given and (null or (> 0 and < 1))
                    ? given
                    : throw new ArgumentException("Give --interval a fraction between 0 and 1, such as 0.9.");
                Table table = Table.Read(
                    parsed.GetValue(file)!,
                    reading.Read(parsed, saved.TableOptions with { KeepsEmptyRows = true })
                );
                string[] lines = Predict(
                    saved,
                    new(saved, table, Terminal.Note, parsed.GetValue(skip)),
                    Terminal.Note,
                    coverage,
                    parsed.GetValue(novelty),
                    [.. (parsed.GetValue(ids) ?? []).Select(table.Find)]
                );
                using var output = new StreamWriter(Console.OpenStandardOutput()) { NewLine = "\n" };
                Array.ForEach(lines, output.WriteLine);
            })
        );
        return command;
    }

    public static string[] Predict(
        SavedModel model,
        NewFile file,
        Action<string> note,
        double? coverage = null,
        bool withNovelty = false,
        int[]? ids = null
    )
    {
        MultiTaskModelParameters parameters = model.Parameters;
        if ((coverage is not null && !parameters.SupportsIntervals) || (withNovelty && !parameters.SupportsNovelty))
        {
            throw new InvalidOperationException(
                "The model is from an older version, or from too few rows, to give intervals or novelty. "
                    + "Train it again with `mtw fit`."
            );
        }

        Table table = file.Table;
        int[] rows = file.Gaps.UsableRows;
        if (rows.Length < table.RowCount)
        {
            note(
                $"{table.RowCount - rows.Length} rows have no prediction, since a value is missing: {file.Gaps.Causes}."
            );
        }

        file.NoteChanges("They get the mean of the tasks' models.");
        MLContext ml = new MLContext(0).OnWarning(note);
        ITransformer steps = coverage is double asked
            ? ml.Model.AddIntervals(model.Transformer, asked)
            : model.Transformer;
        IDataView scored = (parameters.SupportsNovelty ? ml.Model.AddNovelty(steps) : steps).Transform(file.View());
        float[] novelties = parameters.SupportsNovelty ? [.. scored.GetColumn<float>("Novelty")] : [];
        if (rows.Zip(novelties).Where(row => row.Second > 1).Select(row => row.First).ToArray() is [_, ..] unusual)
        {
            note(
                $"{unusual.Length} of {rows.Length} rows are unusual, so do not trust their predictions: "
                    + $"{table.Locate(unusual)}. They are unlike the training rows; check their units and origin."
            );
        }

        (string Name, Func<int, object> At)[] columns =
        [
            .. Columns(model, scored, coverage is not null),
            .. withNovelty ? [("novelty", row => novelties[row])] : Array.Empty<(string, Func<int, object>)>(),
        ];
        Dictionary<int, int> places = rows.Select((row, index) => (row, index)).ToDictionary();
        return
        [
            CsvLine.Of([.. (ids ?? []).Select(id => table.Names[id]), .. columns.Select(column => column.Name)]),
            .. table.AllRows.Select(row =>
                CsvLine.Of([
                    .. (ids ?? []).Select(id => table.Cell(row, id)),
                    .. columns.Select(column => places.TryGetValue(row, out int index) ? column.At(index) : null),
                ])
            ),
        ];
    }

    private static IEnumerable<(string Name, Func<int, object> At)> Columns(
        SavedModel model,
        IDataView scored,
        bool withIntervals
    )
    {
        string[] labels = model.Notes!.Labels;
        string[] classes = model.Classes;
        if (classes.Length > 0)
        {
            string[] predicted = [.. scored.GetColumn<string>("PredictedLabel")];
            yield return (labels[0], row => predicted[row]);
        }

        float[][] scores = SavedModel.ScoresOf(scored);
        foreach (int slot in Enumerable.Range(0, Math.Max(labels.Length, classes.Length)))
        {
            yield return (classes.Length > 0 ? $"P({classes[slot]})" : labels[slot], row => scores[row][slot]);
        }

        if (withIntervals && classes.Length > 0)
        {
            bool[][] sets = [.. scored.GetColumn<bool[]>("PredictedSet")];
            yield return ($"{labels[0]} set", row => string.Join('|', classes.Where((_, slot) => sets[row][slot])));
        }
        else if (withIntervals)
        {
            (float[][] lows, float[][] highs) = (
                SavedModel.ScoresOf(scored, "ScoreLow"),
                SavedModel.ScoresOf(scored, "ScoreHigh")
            );
            foreach (int slot in Enumerable.Range(0, labels.Length))
            {
                yield return ($"{labels[slot]} low", row => lows[row][slot]);
                yield return ($"{labels[slot]} high", row => highs[row][slot]);
            }
        }
    }
}
