using ScottPlot;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// A model's weights as images, curves, points or bars, whichever suits their geometry. Tasks stand side by side on one
/// scale, and each output has its own.
/// </summary>
internal static class WeightsFigure
{
    private const int MostPanels = 40;
    private const int MostSeries = 6;
    private const int MostBars = 20;

    public static void Save(string path, MultiTaskModelParameters model, ModelNotes? notes, FeaturePlaces? places)
    {
        NamedWeights[][] byOutput =
        [
            .. NamedWeights
                .Of(model, notes)
                .GroupBy(entry => entry.Output)
                .Select(same => same.OrderBy(entry => DelimitedText.Parse(entry.Task ?? "")).ToArray()),
        ];
        if (places is null || places.Points?.GetLength(1) == 1)
        {
            Plot[] panels =
            [
                .. byOutput
                    .Take(MostPanels)
                    .Select(tasks =>
                        places is null ? Bars(tasks, model.FeatureNames, notes?.Spreads) : Curves(tasks, places)
                    ),
            ];
            int height = places is null
                ? Math.Clamp(
                    170
                        + (
                            Math.Min(MostBars, model.FeatureCount)
                            * (14 + (4 * Math.Min(MostSeries, byOutput[0].Length)))
                        ),
                    300,
                    900
                )
                : 400;
            Panels.SavePanels(
                path,
                panels,
                panels.Length == 4 ? 2 : Math.Min(3, panels.Length),
                panels.Length == 1 ? 900 : 640,
                height
            );
            return;
        }

        // A row for each output, with its tasks and channels side by side.
        int channels = places.Metric.ChannelCount;
        int across = Math.Min(8, byOutput[0].Length * channels);
        Plot[] maps =
        [
            .. (
                from tasks in byOutput
                let largest = Largest(tasks.SelectMany(entry => entry.Weights.Take(places.Metric.FeatureCount)))
                from map in tasks
                    .SelectMany(_ => Enumerable.Range(0, channels), (entry, channel) => (entry, channel))
                    .Take(byOutput.Length == 1 ? MostPanels : across)
                select Map(
                    AtPlaces(map.entry, places, map.channel),
                    map.entry.Title + (channels > 1 ? $", channel {map.channel}" : ""),
                    places,
                    largest
                )
            ).Take(MostPanels),
        ];
        Panels.SavePanels(path, maps, across > 1 && byOutput.Length > 1 ? across : Math.Min(5, maps.Length), 340, 280);
    }

    private static double Largest(IEnumerable<double> values) =>
        values.Select(Math.Abs).DefaultIfEmpty().Max() is var size and > 0 ? size : 1;

    private static double[] AtPlaces(NamedWeights model, FeaturePlaces places, int channel) =>
        [
            .. model
                .Weights.Take(places.Metric.FeatureCount)
                .Chunk(places.Metric.ChannelCount)
                .Select(place => place[channel]),
        ];

    /// <summary>An image, in which further axes are stacked downwards, or points seen along their last axes.</summary>
    private static Plot Map(double[] values, string title, FeaturePlaces places, double largest)
    {
        var plot = new Plot();
        plot.Title(Panels.Short(title), size: 14);
        plot.HideGrid();
        if (places.Shape is { } shape)
        {
            Heat(plot, [.. values.Chunk(shape[^1])], largest, "");
            plot.Axes.Left.TickGenerator = new ScottPlot.TickGenerators.NumericAutomatic { IntegerTicksOnly = true };
            plot.Axes.Bottom.TickGenerator = new ScottPlot.TickGenerators.NumericAutomatic { IntegerTicksOnly = true };
            return plot;
        }

        // The largest weights are drawn last, so that they show.
        foreach (int place in Enumerable.Range(0, values.Length).OrderBy(place => Math.Abs(values[place])))
        {
            var mark = plot.Add.Marker(
                places.Points![place, 0],
                places.Points[place, 1],
                size: (float)Math.Clamp(120 / Math.Sqrt(values.Length), 4, 16)
            );
            mark.Color = Panels.Signed.GetColor(0.5 + (values[place] / largest / 2));
        }

        plot.DataBackground.Color = Colors.LightGray;
        plot.Add.ColorBar(new Scale(largest));
        return plot;
    }

    private static Plot Curves(NamedWeights[] tasks, FeaturePlaces places)
    {
        var plot = new Plot();
        var axis = new LineOfPlaces([.. places.Points!.Cast<double>()], places.Pieces);
        int channels = places.Metric.ChannelCount;
        (string Name, double[] Values)[] series =
        [
            .. from entry in tasks
            from channel in Enumerable.Range(0, channels)
            select ($"{entry.Task}{(channels > 1 ? $" channel {channel}" : "")}", AtPlaces(entry, places, channel)),
        ];
        plot.Title(Panels.Short(tasks[0].Output));
        if (series.Length > MostSeries)
        {
            double largest = Largest(series.SelectMany(curve => curve.Values));

            // An empty column stands between two pieces.
            int[] order = [.. axis.Pieces.SelectMany(piece => piece.Prepend(-1)).Skip(1)];
            Heat(
                plot,
                [
                    .. series.Select(curve =>
                        Array.ConvertAll(order, place => place < 0 ? double.NaN : curve.Values[place])
                    ),
                ],
                largest,
                "Weight"
            );
            plot.XLabel("Place of the feature");
            Name(plot.Axes.Left, [.. series.Select(curve => curve.Name)], 20);
            Name(plot.Axes.Bottom, Array.ConvertAll(order, place => place < 0 ? "" : axis.NameOf(place)), 8);
            return plot;
        }

        axis.Label(plot);
        plot.Add.HorizontalLine(0, 1, Colors.Gray);
        for (int index = 0; index < series.Length; index++)
        {
            foreach (int[] piece in axis.Pieces)
            {
                var line = plot.Add.ScatterLine(
                    Array.ConvertAll(piece, place => axis.Xs[place]),
                    Array.ConvertAll(piece, place => series[index].Values[place]),
                    Panels.ColorOf(index)
                );
                line.LegendText = piece == axis.Pieces[0] ? Panels.Short(series[index].Name) : "";

                // Earlier curves are wider, so that they show where the tasks agree.
                line.LineWidth = 1.5f + (1.2f * (series.Length - 1 - index));
            }
        }

        plot.YLabel("Weight");
        return WithLegend(plot, series.Length);
    }

    /// <summary>Columns may have any units, so a bar is the weight times its feature's standard deviation.</summary>
    private static Plot Bars(NamedWeights[] tasks, IReadOnlyList<string> names, double[]? spreads)
    {
        const string Meaning = "Weight × standard deviation";
        var plot = new Plot();
        int[] shown = [.. NamedWeights.Ranked(tasks, spreads).Take(MostBars)];
        double[][] effects = Array.ConvertAll(shown, feature =>
            Array.ConvertAll(tasks, entry => entry.Weights[feature] * (spreads?[feature] ?? 1))
        );
        plot.Title(
            Panels.Short(tasks[0].Output)
                + (shown.Length < names.Count ? $": {shown.Length} of {names.Count} features" : "")
        );
        Name(plot.Axes.Left, Array.ConvertAll(shown, feature => names[feature]), MostBars);
        if (tasks.Length > MostSeries && shown.Length > 0)
        {
            Heat(plot, effects, Largest(effects.SelectMany(values => values)), Meaning);
            Name(plot.Axes.Bottom, Array.ConvertAll(tasks, entry => entry.Task!), 10);
            plot.XLabel("Task");
            return plot;
        }

        double size = 0.8 / tasks.Length;
        for (int task = 0; task < tasks.Length && shown.Length > 0; task++)
        {
            var bars = plot.Add.Bars(Numbers.Make(shown.Length, row => new Bar
            {
                Position = row - 0.4 + ((task + 0.5) * size),
                Value = effects[row][task],
                Size = size,
                LineWidth = 0,
            }));
            bars.Color = Panels.ColorOf(task);
            bars.Horizontal = true;
            bars.LegendText = Panels.Short(tasks[task].Task ?? "");
        }

        plot.Add.VerticalLine(0, 1, Colors.Gray);
        plot.Axes.SetLimitsY(Math.Max(1, shown.Length) - 0.5, -0.5);
        double reach = 1.05 * Largest(effects.SelectMany(values => values));
        plot.Axes.SetLimitsX(-reach, reach);
        plot.XLabel(Meaning);
        return WithLegend(plot, tasks.Length);
    }

    /// <summary>Row 0 is at the top, and each cell is centred on its indices.</summary>
    private static void Heat(Plot plot, double[][] rows, double largest, string meaning)
    {
        var map = plot.Add.Heatmap(Numbers.ToMatrix(rows));
        map.Colormap = Panels.Signed;
        map.ManualRange = new(-largest, largest);
        plot.Add.ColorBar(map).Label = meaning;
        plot.Axes.SetLimits(-0.5, rows[0].Length - 0.5, rows.Length - 0.5, -0.5);
    }

    private static void Name(IAxis axis, string[] names, int most)
    {
        int[] ticks =
        [
            .. Enumerable.Range(0, names.Length).Where(index => index % ((names.Length + most - 1) / most) == 0),
        ];
        axis.SetTicks(
            Array.ConvertAll(ticks, index => (double)index),
            Array.ConvertAll(ticks, index => Panels.Short(names[index], axis.Edge == Edge.Left ? 28 : 9))
        );
    }

    private static Plot WithLegend(Plot plot, int series)
    {
        if (series > 1)
        {
            plot.ShowLegend(Edge.Bottom);
        }

        return plot;
    }

    private sealed class Scale(double largest) : IHasColorAxis
    {
        public IColormap Colormap { get; set; } = Panels.Signed;

        public ScottPlot.Range GetRange() => new(-largest, largest);
    }
}
