using ScottPlot;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>The colours of all pictures, and their layout in panels.</summary>
internal static class Panels
{
    private static readonly ScottPlot.Palettes.Category10 Palette = new();

    /// <summary>Blue below 0, and red above.</summary>
    public static IColormap Signed { get; } =
        new ScottPlot.Colormaps.Custom(
            [Color.FromHex("#2166ac"), Color.FromHex("#f7f7f7"), Color.FromHex("#b2182b")],
            smooth: true
        );

    public static Color ColorOf(int series) => Palette.GetColor(series);

    /// <summary>A name that is short enough for an axis or a legend.</summary>
    public static string Short(string name, int length = 28) =>
        name.Length > length ? name[..(length - 1)] + "…" : name;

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
