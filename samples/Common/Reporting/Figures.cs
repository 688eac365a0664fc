using ScottPlot;

namespace Samples;

/// <summary>The kinds of plot that the samples draw.</summary>
public static class Figures
{
    private static readonly ScottPlot.Palettes.Category10 Palette = new();

    public static Color ColorOf(int series) => Palette.GetColor(series);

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
                .Color = ColorOf(model);
            ScottPlot.Plottables.Scatter line = plot.Add.Scatter(xs, ys, ColorOf(model));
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
        map.Colormap = new ScottPlot.Colormaps.Custom(
            [Color.FromHex("#2166ac"), Color.FromHex("#f7f7f7"), Color.FromHex("#b2182b")],
            smooth: true
        );
        map.ManualRange = new(-1, 1);
        plot.Axes.Margins(0, 0);
        return Bare(plot, title);
    }

    /// <summary>
    /// A panel for each of a model's first tasks: an image of so many columns, or else a curve over the features.
    /// </summary>
    public static void SaveWeights(string path, MultiTaskModelParameters model, int? columns)
    {
        const int MostPanels = 40;
        Plot Panel(int task)
        {
            if (columns is int width)
            {
                return Map(model.GetWeights(task), width, model.TaskNames[task]);
            }

            var plot = new Plot();
            plot.Add.Signal(model.GetWeights(task).ToArray());
            plot.Title(model.TaskNames[task]);
            plot.XLabel("Feature");
            return plot;
        }

        Plot[] panels = Numbers.Make(Math.Min(MostPanels, model.TaskNames.Count), Panel);
        SavePanels(
            path,
            panels,
            Math.Min(panels.Length, columns is null ? 3 : 5),
            columns is null ? 420 : 170,
            columns is null ? 280 : 198
        );
    }

    /// <summary>Takes the axes off a plot.</summary>
    public static Plot Bare(Plot plot, string title)
    {
        plot.HideAxesAndGrid();
        plot.Title(title, size: 14);
        plot.Layout.Fixed(new PixelPadding(6, 6, 6, 34));
        return plot;
    }

    public static void SavePanels(string path, IReadOnlyList<Plot> panels, int columns, int panelWidth, int panelHeight)
    {
        var figure = new Multiplot();
        figure.RemovePlot(figure.GetPlot(0));
        foreach (Plot panel in panels)
        {
            figure.AddPlot(panel);
        }

        int rows = (panels.Count + columns - 1) / columns;
        figure.Layout = new ScottPlot.MultiplotLayouts.Grid(rows, columns);
        figure.SavePng(path, columns * panelWidth, rows * panelHeight);
    }
}
