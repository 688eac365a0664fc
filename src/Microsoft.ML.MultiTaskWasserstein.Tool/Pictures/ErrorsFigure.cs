using ScottPlot;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// The search's held-out errors: along each path of penalties and, for a blend, of each member at its best.
/// </summary>
internal static class ErrorsFigure
{
    private const int MostPaths = 8;

    public static void Save(string path, MultiTaskModelParameters model)
    {
        CandidateScore[] all = [.. model.Candidates.Where(candidate => double.IsFinite(candidate.Error))];
        CandidateScore? chosen = all.LastOrDefault(candidate => candidate.Penalties == model.Penalties);
        string measure =
            all.Any(candidate => candidate.Error != candidate.MeanSquaredError) && model.ProbabilityScale is not null
                ? "Held-out log-loss"
                : "Held-out squared error";
        Plot paths = Paths(all, chosen, measure);
        Panels.SavePanels(
            path,
            model.Penalties.Blend is null ? [paths] : [paths, Members(all, measure)],
            model.Penalties.Blend is null ? 1 : 2,
            720,
            560
        );
    }

    /// <summary>A path is a run of candidates of one kind, whose strength falls.</summary>
    private static Plot Paths(CandidateScore[] all, CandidateScore? chosen, string measure)
    {
        List<List<CandidateScore>> runs = [];
        foreach (CandidateScore next in all.Where(candidate => candidate.Strength > 0))
        {
            if (runs is not [.., [.., var last]] || last.Name != next.Name || last.Strength <= next.Strength)
            {
                runs.Add([]);
            }

            runs[^1].Add(next);
        }

        var plot = new Plot();
        foreach (
            (List<CandidateScore> run, int index) in runs.Where(series => series.Count > 1)
                .OrderBy(series => series.Min(point => point.Error))
                .Take(MostPaths)
                .Select((series, index) => (series, index))
        )
        {
            var line = plot.Add.Scatter(
                run.Select(candidate => Math.Log10(candidate.Strength!.Value)).ToArray(),
                run.Select(candidate => candidate.Error).ToArray(),
                Panels.ColorOf(index)
            );
            line.LegendText = run[0].Name;
            line.LineWidth = 2;
        }

        if (chosen is not null)
        {
            plot.Add.HorizontalLine(chosen.Error, 1, Colors.Black, LinePattern.Dashed).LegendText = "the chosen model";
        }

        plot.Axes.Bottom.TickGenerator = Logarithmic("G2");
        plot.Title("Along each path");
        plot.XLabel("Penalty (weaker to the left)");
        plot.YLabel(measure);
        plot.ShowLegend(Edge.Bottom);
        return plot;
    }

    private static ScottPlot.TickGenerators.NumericAutomatic Logarithmic(string format) =>
        new() { LabelFormatter = power => Math.Pow(10, power).ToString(format, null) };

    private static Plot Members(CandidateScore[] all, string measure)
    {
        CandidateScore[] best =
        [
            .. all.OrderBy(candidate => candidate.Error).DistinctBy(candidate => candidate.Name).Take(30),
        ];
        var plot = new Plot();
        double[] rows = Numbers.Make(best.Length, row => (double)row);
        plot.Add.Markers(
            Array.ConvertAll(best, candidate => Math.Log10(Math.Max(candidate.Error, 1e-30))),
            rows,
            size: 8,
            color: Panels.ColorOf(0)
        );
        plot.Axes.Left.SetTicks(rows, Array.ConvertAll(best, candidate => candidate.Name));
        plot.Axes.Bottom.TickGenerator = Logarithmic("G3");
        plot.Axes.AutoScale();
        plot.Axes.SetLimitsY(best.Length - 0.5, -0.5);
        plot.Title("Each member at its best");
        plot.XLabel(measure);
        return plot;
    }
}
