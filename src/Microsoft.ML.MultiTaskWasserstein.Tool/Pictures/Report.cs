using System.Net;
using ScottPlot;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// One static page on a fit, with its pictures inside. Every text goes through <see cref="Tag"/>, which escapes it.
/// </summary>
internal sealed class Report(FitRun run)
{
    private const int MostTargets = 12;
    private const int MostClasses = 30;
    private const int MostTasks = 200;
    private const int WorstRows = 10;

    private const string Head = """
        <!DOCTYPE html>
        <html lang="en">
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta http-equiv="Content-Security-Policy"
          content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
        <style>
        body { font: 16px/1.45 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em; color: #222; }
        h2 { border-bottom: 1px solid #ccc; margin-top: 1.6em; }
        table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums; }
        th, td { padding: 0.2em 0.8em; border-bottom: 1px solid #ddd; text-align: right; }
        th:first-child, td:first-child { text-align: left; }
        mark { display: block; background: #fff3cd; border-left: 4px solid #d39e00;
          padding: 0.4em 0.8em; margin: 0.5em 0; }
        pre { background: #f5f5f5; padding: 0.8em; white-space: pre-wrap; }
        img { max-width: 100%; }
        </style>
        """;

    private readonly Table _table = run.Data.Table;
    private readonly Labels _labels = run.Data.Labels;

    private IEnumerable<int> Targets => Enumerable.Range(0, Math.Min(MostTargets, _labels.Names.Length));

    public string ToHtml(byte[] weights)
    {
        string title = $"{string.Join(", ", _labels.Names.Take(MostTargets))} from {Path.GetFileName(_table.Path)}";
        int flattered = run.HeldOut.Count(outcome => outcome.Fold is null);
        return string.Join(
            '\n',
            [
                Head,
                Tag("title", title),
                Tag("h1", title),
                Tag("h2", "Warnings"),
                .. _table.Warnings.Select(warning => Tag("mark", warning)).DefaultIfEmpty(Tag("p", "None.")),
                Tag("h2", "How the file was read"),
                $"<ul>{string.Concat(_table.Notes.Select(note => Tag("li", note)))}</ul>",
                Tag("h2", "The error"),
                .. run.Errors.Select(Html),
                Tag(
                    "p",
                    "Below, each row is predicted by a fit that had not seen it."
                        + (
                            flattered > 0
                                ? $" For {flattered} rows that fit is from the search that chose the model, so "
                                    + "their errors are optimistic."
                                : ""
                        )
                ),
                .. run.HeldOut is [] ? [] : HeldOutParts(),
                Tag("h2", "The model"),
                Tag("pre", run.Model.Parameters.Explain()),
                Image(weights, "The weights"),
                "</html>",
            ]
        );
    }

    private static string Tag(string name, string text) =>
        $"<{name}>{WebUtility.HtmlEncode(Terminal.Plain(text))}</{name}>";

    private static string Image(byte[] png, string meaning) =>
        $"<img alt=\"{meaning}\" src=\"data:image/png;base64,{Convert.ToBase64String(png)}\">";

    private static string Html(TextTable table)
    {
        static string Line(string cell, string[] texts) =>
            $"<tr>{string.Concat(texts.Select(text => Tag(cell, text)))}</tr>\n";
        string body = string.Concat(table.Rows.Select(row => Line("td", row)));
        return $"{Tag("h3", table.Title)}<table>{Line("th", table.Header)}{body}</table>";
    }

    private IEnumerable<string> HeldOutParts() =>
        [
            .. _labels.Classes is null ? Targets.Select(Scatter) : [Html(Confusion(_labels.Classes))],
            .. run.Data.Task is null ? [] : Targets.Select(target => Html(ByTask(target))),
            .. Targets.Select(target => Html(Worst(target))),
        ];

    private string Scatter(int target)
    {
        var plot = new Plot();
        Outcome[] known = Array.FindAll(run.HeldOut, outcome => double.IsFinite(outcome.Miss(_labels, target)));
        IGrouping<string, Outcome>[] tasks = [.. known.GroupBy(outcome => run.Data.TaskOf(outcome.Row))];
        bool namesTasks = tasks.Length is > 1 and <= 10;
        for (int task = 0; task < tasks.Length; task++)
        {
            Coordinates[] points =
            [
                .. tasks[task]
                    .Select(outcome => new Coordinates(_labels.Values![outcome.Row][target], outcome.Numbers[target])),
            ];
            plot.Add.ScatterPoints(points, Panels.ColorOf(namesTasks ? task : 0).WithAlpha(0.75)).LegendText =
                namesTasks ? Panels.Short(tasks[task].Key) : "";
        }

        float[] values =
        [
            .. known
                .SelectMany(outcome => new[] { _labels.Values![outcome.Row][target], outcome.Numbers[target] })
                .DefaultIfEmpty(),
        ];
        plot.Add.Line(values.Min(), values.Min(), values.Max(), values.Max()).Color = Colors.Gray;
        plot.Title(Panels.Short(_labels.Names[target]));
        plot.XLabel("Measured");
        plot.YLabel("Predicted");
        plot.ShowLegend(Alignment.LowerRight);
        return Image(plot.GetImageBytes(480, 440, ImageFormat.Png), "Predicted against measured");
    }

    private TextTable Confusion(string[] classes)
    {
        ILookup<(string, string?), Outcome> cells = run.HeldOut.ToLookup(outcome =>
            (classes[outcome.Row], outcome.Class)
        );
        string[] names = [.. run.Model.Classes.Take(MostClasses)];
        return new(
            "The rows of each true class, by the class that was predicted"
                + (names.Length < run.Model.Classes.Length ? $", for the first {MostClasses}" : ""),
            ["True", .. names],
            [
                .. names.Select(
                    string[] (truth) => [truth, .. names.Select(said => $"{cells[(truth, said)].Count():#;;·}")]
                ),
            ]
        );
    }

    private TextTable ByTask(int target)
    {
        string[] Row(IGrouping<string, Outcome> task) =>
            [
                task.Key,
                $"{task.Count()}",
                Outcome.Format(Outcome.ErrorOf(task, _labels, target), _labels),
                .. _labels.Classes is null
                    ?
                    [
                        Outcome.Format(
                            task.Select(outcome => outcome.Miss(_labels, target))
                                .Where(double.IsFinite)
                                .DefaultIfEmpty(double.NaN)
                                .Average(),
                            _labels
                        ),
                    ]
                    : Array.Empty<string>(),
            ];
        return new(
            $"The error in {_labels.Names[target]} of each task, the worst first",
            [run.Data.Task!.Name, "Rows", "Error", .. _labels.Classes is null ? ["Bias"] : Array.Empty<string>()],
            [
                .. run
                    .HeldOut.GroupBy(outcome => run.Data.TaskOf(outcome.Row))
                    .OrderByDescending(task => Outcome.ErrorOf(task, _labels, target))
                    .Take(MostTasks)
                    .Select(Row),
            ]
        );
    }

    private TextTable Worst(int target) =>
        new(
            _labels.Classes is null
                ? $"The worst rows for {_labels.Names[target]}"
                : "The first rows that were misclassified",
            ["Line", .. run.Data.Ids.Select(id => _table.Names[id]), "Measured", "Predicted"],
            [
                .. run
                    .HeldOut.Where(outcome => Math.Abs(outcome.Miss(_labels, target)) > 0)
                    .OrderByDescending(outcome => Math.Abs(outcome.Miss(_labels, target)))
                    .Take(WorstRows)
                    .Select(
                        string[] (outcome) =>
                            [
                                $"{_table.LineOf(outcome.Row)}",
                                .. run.Data.Ids.Select(id => _table.Cell(outcome.Row, id)),
                                _labels.Classes?[outcome.Row] ?? $"{_labels.Values![outcome.Row][target]}",
                                outcome.Class ?? $"{outcome.Numbers[target]:G4}",
                            ]
                    ),
            ]
        );
}
