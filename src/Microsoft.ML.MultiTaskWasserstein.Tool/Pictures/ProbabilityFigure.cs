using ScottPlot;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// A row for each subject: the cortex from the left, from above and from the right, and then the time courses of the
/// sources that are more likely than not. A mark's area is its probability, and it shows through the surface. It has
/// its source's colour, or is grey if it belongs to none of those.
/// </summary>
internal static class ProbabilityFigure
{
    private const double Faintest = 0.01;
    private const double CertainSize = 15;

    public static void Save(string path, MultiTaskModelParameters model, Recording recording)
    {
        CortexView[] views = CortexView.AllOf(recording.Mesh with { Vertices = recording.Unfolded });
        Plot[] panels =
        [
            .. model.TaskNames.SelectMany(
                (_, subject) =>
                    views
                        .Select(view => Panel(view, model, subject))
                        .Append(TimeCourses(model, subject, recording.Study.Times))
            ),
        ];
        Panels.SavePanels(path, panels, views.Length + 1, 400, 330);
    }

    private static IEnumerable<(TaskSource Source, int Index)> Likely(MultiTaskModelParameters model, int subject) =>
        model
            .Sources.Select((source, index) => (Source: source.Tasks[subject], index))
            .Where(entry => entry.Source.Probability > 0.5);

    private static Plot Panel(CortexView view, MultiTaskModelParameters model, int subject)
    {
        Plot plot = view.Draw($"{model.TaskNames[subject]}, from {view.Side}");
        double[] probabilities = SourceTables.ByPlace(model, subject, view.Mesh);
        int channels = model.FeatureCount / probabilities.Length;
        foreach (
            int vertex in Enumerable
                .Range(0, probabilities.Length)
                .Where(place => probabilities[place] >= Faintest && view.Shows(place))
        )
        {
            Color color = Likely(model, subject)
                .Where(entry =>
                    entry.Source.CredibleNeighborhood.Concat(entry.Source.Patch)
                        .Any(feature => feature / channels == vertex)
                )
                .Select(entry => Panels.ColorOf(entry.Index))
                .FirstOrDefault(Colors.DimGray);
            float size = (float)(CertainSize * Math.Sqrt(probabilities[vertex]));
            plot.Add.Marker(view.Project(vertex), MarkerShape.FilledCircle, size, color.WithAlpha(0.85));
        }

        plot.Axes.SquareUnits();
        return plot;
    }

    private static Plot TimeCourses(MultiTaskModelParameters model, int subject, double[] times)
    {
        var plot = new Plot();
        double[] milliseconds = Array.ConvertAll(times, time => 1e3 * time);
        foreach ((TaskSource source, int index) in Likely(model, subject))
        {
            ScottPlot.Plottables.Scatter line = plot.Add.Scatter(
                milliseconds,
                source.TimeCourse.ToArray(),
                Panels.ColorOf(index)
            );
            line.LegendText = $"Source {index + 1}, p = {source.Probability:F2}";
            line.LineWidth = 2;
            line.MarkerSize = times.Length > 20 ? 0 : 6;
        }

        plot.Add.HorizontalLine(0, 1, Colors.Gray);
        plot.XLabel("Time (ms)");
        plot.YLabel("Amplitude (nAm)");
        plot.ShowLegend(Edge.Bottom);
        return plot;
    }
}
