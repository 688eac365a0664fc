using ScottPlot;

namespace Samples;

/// <summary>The kinds of plot that the samples draw.</summary>
public static class Figures
{
    /// <summary>Each model's mean with its 95% interval, against the setting.</summary>
    public static Plot Curves(
        Comparison comparison,
        string title,
        string xLabel,
        string yLabel,
        bool legend = true,
        bool joined = true
    )
    {
        var plot = new Plot();
        double[] places = Numbers.Make(comparison.Settings.Length, setting => (double)setting);
        for (int model = 0; model < comparison.Models.Length; model++)
        {
            // The models stand a little apart, so that their intervals do not hide each other.
            double shift = (joined ? 0.03 : 0.1) * (model - ((comparison.Models.Length - 1) / 2.0));
            Estimate[] estimates = Numbers.Make(places.Length, setting => comparison.Of(setting, model));
            double[] xs = Array.ConvertAll(places, place => place + shift);
            double[] ys = Array.ConvertAll(estimates, estimate => estimate.Mean);
            plot
                .Add.ErrorBar(
                    xs,
                    ys,
                    Array.ConvertAll(estimates, estimate => double.IsNaN(estimate.Margin) ? 0 : estimate.Margin)
                )
                .Color = Panels.ColorOf(model);
            ScottPlot.Plottables.Scatter line = plot.Add.Scatter(xs, ys, Panels.ColorOf(model));
            (line.LegendText, line.LineWidth, line.MarkerSize) = (
                legend ? comparison.Models[model] : "",
                joined ? 2 : 0,
                7
            );
        }

        plot.Axes.Bottom.SetTicks(places, comparison.Settings);
        plot.Axes.SetLimitsX(-0.5, places.Length - 0.5);
        plot.Title(title);
        plot.XLabel(xLabel);
        plot.YLabel(yLabel);
        if (legend)
        {
            plot.ShowLegend(Edge.Bottom);
        }

        return plot;
    }

    /// <summary>Values on a grid of pixels: red above 0, blue below, each map on its own scale.</summary>
    public static Plot Map(IReadOnlyList<double> values, int columns, string title)
    {
        var plot = new Plot();
        double largest = Math.Max(values.Max(Math.Abs), double.Epsilon);
        ScottPlot.Plottables.Heatmap map = plot.Add.Heatmap(
            Numbers.ToMatrix([.. values.Select(value => value / largest).Chunk(columns)])
        );
        map.Colormap = Panels.Signed;
        map.ManualRange = new(-1, 1);
        plot.Axes.Margins(0, 0);
        return Panels.Bare(plot, title);
    }
}
