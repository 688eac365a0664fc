using ScottPlot;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// A row for each subject: views of the cortex, or slices of a volume through its likeliest source, and then the time
/// courses, with 95% bands, of the sources that are more likely than not. A mark's area is its probability, and it
/// shows through the surface. It has its source's colour, or is grey if it belongs to none of those.
/// </summary>
internal static class ProbabilityFigure
{
    private const double Faintest = 0.01;
    private const double CertainSize = 15;

    public static void Save(string path, MultiTaskModelParameters model, Recording recording)
    {
        Mesh mesh = recording.Mesh with { Vertices = recording.Unfolded };
        CortexView[]? sides = mesh.Triangles.Length > 0 ? CortexView.AllOf(mesh) : null;
        int Likeliest(int subject) =>
            Likely(model, subject).Select(entry => entry.Source.Place ?? 0).FirstOrDefault(mesh.VertexCount / 2);
        Plot[] panels =
        [
            .. model.TaskNames.SelectMany(
                (_, subject) =>
                    (sides ?? CortexView.SlicesOf(mesh, Likeliest(subject)))
                        .Select(view => Panel(view, model, subject))
                        .Append(TimeCourses(model, subject, recording.Study.Times))
            ),
        ];
        Panels.SavePanels(path, panels, panels.Length / model.TaskNames.Count, 380, 330);
    }

    private static IEnumerable<(TaskSource Source, int Index)> Likely(MultiTaskModelParameters model, int subject) =>
        model
            .Sources.Select((source, index) => (Source: source.Tasks[subject], index))
            .Where(entry => entry.Source.Probability > 0.5);

    private static Plot Panel(CortexView view, MultiTaskModelParameters model, int subject)
    {
        Plot plot = view.Draw($"{model.TaskNames[subject]}, {view.Side}");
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
            Color color = Panels.ColorOf(index).WithAlpha(0.2);
            var band = plot.Add.FillY(milliseconds, [.. source.TimeCourseLow], [.. source.TimeCourseHigh]);
            (band.FillColor, band.LineColor, band.LineWidth) = (color, color, times.Length > 1 ? 0 : 8);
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
