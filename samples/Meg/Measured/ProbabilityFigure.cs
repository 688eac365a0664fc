using ScottPlot;

namespace Samples;

/// <summary>
/// Each subject's probabilities on the cortex: a row of views from the left, from above and from the right. A mark's
/// area is its probability, and it shows through the surface. Red sources point out of the cortex and blue ones into
/// it.
/// </summary>
internal static class ProbabilityFigure
{
    private const double Faintest = 0.01;
    private const double CertainSize = 15;

    private static readonly Color Outward = Color.FromHex("#b2182b");
    private static readonly Color Inward = Color.FromHex("#2166ac");

    public static void Save(string path, MultiTaskModelParameters model, Mesh mesh, double[,] unfolded)
    {
        CortexView[] views = CortexView.AllOf(mesh with { Vertices = unfolded });
        Plot[] panels =
        [
            .. model.TaskNames.SelectMany((_, subject) => views.Select(view => Panel(view, model, subject))),
        ];
        Figures.SavePanels(path, panels, views.Length, 420, 330);
    }

    private static Plot Panel(CortexView view, MultiTaskModelParameters model, int subject)
    {
        Plot plot = view.Draw($"{model.TaskNames[subject]}, from {view.Side}");
        IReadOnlyList<double> probabilities = model.GetSourceProbabilities(subject);
        IReadOnlyList<double> weights = model.GetWeights(subject);
        foreach (
            int vertex in Enumerable
                .Range(0, model.FeatureCount)
                .Where(vertex => probabilities[vertex] >= Faintest && view.Shows(vertex))
        )
        {
            plot.Add.Marker(
                view.Project(vertex),
                MarkerShape.FilledCircle,
                (float)(CertainSize * Math.Sqrt(probabilities[vertex])),
                (weights[vertex] > 0 ? Outward : Inward).WithAlpha(0.85)
            );
        }

        plot.Axes.SquareUnits();
        return plot;
    }
}
