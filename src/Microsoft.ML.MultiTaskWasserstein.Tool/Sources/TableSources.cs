using ScottPlot;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>The features that matter for each target or task of a table, by name.</summary>
internal sealed class TableSources
{
    private const int MostPanels = 24;
    private const int MostPrinted = 60;

    private readonly UserData _data;
    private readonly FeaturePlaces? _places;
    private readonly string[] _features;

    public TableSources(UserData data, FeaturePlaces? places, Sampling sampling)
    {
        (_data, _places) = (data, places);
        var pipeline = new Pipeline(data, places, model: null);
        int count = ((Data.VectorDataViewType)pipeline.Labelled(new(0), []).Schema[Pipeline.Features].Type).Size;
        Model = sampling.Fit(
            new()
            {
                // Without a geometry, no feature is near another.
                GroundMetric = pipeline.Metric
                    ?? (count > 1 ? GroundMetric.Grid(1).WithUnplacedFeatures(count - 1) : GroundMetric.Grid(1)),
                LabelColumnName = Pipeline.Label,
                TaskColumnName = pipeline.TaskColumn,
                AllowExtendedSources = false,
            },
            ml => pipeline.Labelled(ml, data.Rows)
        );
        _features = [.. Model.FeatureNames];
    }

    public MultiTaskModelParameters Model { get; }

    /// <summary>What each list is of: the tasks or, if there are none, the targets.</summary>
    private IReadOnlyList<string> Owners => _data.Task is null ? _data.Labels.Names : Model.TaskNames;

    public void Save(OutputFolder folder)
    {
        Entry[] entries = [.. Entries()];
        Entry[] likely = Array.FindAll(entries, entry => entry.Own.Probability > 0.5);
        Terminal.PrintTable(
            $"{likely.Length} effects are more likely than not"
                + (likely.Length > MostPrinted ? $"; here are the first {MostPrinted}" : ""),
            ["Source", "Of", "Feature", "Probability", "Weight", "95% interval", "It is one of"],
            likely
                .Take(MostPrinted)
                .Select(entry =>
                    new[]
                    {
                        $"{entry.Number}",
                        entry.Task is null ? entry.Target : $"{entry.Task}: {entry.Target}",
                        _features[entry.Own.Feature!.Value],
                        $"{entry.Own.Probability:F2}",
                        $"{entry.Own.TimeCourse[entry.Slot]:G3}",
                        $"{entry.Own.TimeCourseLow[entry.Slot]:G3} to {entry.Own.TimeCourseHigh[entry.Slot]:G3}",
                        string.Join(' ', entry.Own.CredibleNeighborhood.Take(4).Select(feature => _features[feature]))
                            + (
                                entry.Own.CredibleNeighborhood.Count > 4
                                    ? $" and {entry.Own.CredibleNeighborhood.Count - 4} more"
                                    : ""
                            ),
                    }
                )
        );
        Console.WriteLine(Model.Explain().Split('\n')[^1]);
        IReadOnlyList<double>[] chances = Numbers.Make(Owners.Count, Model.GetSourceProbabilities);
        folder.SaveTogether([
            ("sources.csv", path => File.WriteAllLines(path, Lines(entries))),
            ("probabilities.csv", path =>
                File.WriteAllLines(
                    path,
                    [
                        CsvLine.Of(["feature", .. Owners]),
                        .. _features.Select(
                            (name, feature) => CsvLine.Of([name, .. chances.Select(own => own[feature])])
                        ),
                    ]
                )
            ),
            ("probabilities.png", path => Draw(path, chances)),
        ]);
    }

    /// <summary>Beside tasks, the targets share their task's sources and each has its own weight.</summary>
    private IEnumerable<Entry> Entries() =>
        from number in Enumerable.Range(1, Model.Sources.Count)
        let source = Model.Sources[number - 1]
        from owner in Enumerable.Range(0, Owners.Count)
        from slot in Enumerable.Range(0, source.Tasks[owner].TimeCourse.Count)
        select new Entry(
            number,
            source,
            _data.Task is null ? null : Owners[owner],
            _data.Labels.Names[_data.Task is null ? owner : slot],
            source.Tasks[owner],
            slot
        );

    private IEnumerable<string> Lines(Entry[] entries) =>
        entries
            .Select(entry =>
                CsvLine.Of([
                    entry.Number,
                    entry.Source.Probability,
                    entry.Task,
                    entry.Target,
                    entry.Own.Probability,
                    _features[entry.Own.Feature!.Value],
                    entry.Own.TimeCourse[entry.Slot],
                    entry.Own.TimeCourseLow[entry.Slot],
                    entry.Own.TimeCourseHigh[entry.Slot],
                    string.Join('|', entry.Own.CredibleNeighborhood.Select(feature => _features[feature])),
                    entry.Own.Place is int place ? _places?.Pieces?[place] : null,
                ])
            )
            .Prepend(
                "source,group_probability,task,target,probability,feature,amplitude,amplitude_low,amplitude_high,"
                    + "neighborhood,piece"
            );

    /// <summary>
    /// A stem for each feature: along its line if the features lie on one, and otherwise in their order.
    /// </summary>
    private void Draw(string path, IReadOnlyList<double>[] chances)
    {
        bool isLine =
            _places?.Points?.GetLength(1) == 1
            && _places.Metric.FeatureCount == _features.Length
            && _places.Metric.ChannelCount == 1;
        LineOfPlaces axis = isLine
            ? new([.. _places!.Points!.Cast<double>()], _places.Pieces)
            : new(Numbers.Make(_features.Length, feature => (double)feature), null);
        Plot Panel(int owner)
        {
            var plot = new Plot();
            axis.Label(plot);
            foreach (
                int feature in Enumerable.Range(0, _features.Length).Where(feature => chances[owner][feature] >= 0.005)
            )
            {
                var stem = plot.Add.Line(axis.Xs[feature], 0, axis.Xs[feature], chances[owner][feature]);
                (stem.Color, stem.LineWidth) = (Panels.ColorOf(0), 2);
            }

            foreach (
                TaskSource own in Model
                    .Sources.Select(source => source.Tasks[owner])
                    .Where(own => own.Probability > 0.5)
            )
            {
                int feature = own.Feature!.Value;
                plot
                    .Add.Text(Panels.Short(_features[feature], 14), axis.Xs[feature], chances[owner][feature])
                    .Alignment = Alignment.LowerCenter;
            }

            double margin = 0.04 * Math.Max(axis.Xs.Max() - axis.Xs.Min(), 1e-9);
            plot.Axes.SetLimits(axis.Xs.Min() - margin, axis.Xs.Max() + margin, 0, 1.15);
            plot.Title(Panels.Short(Owners[owner]));
            plot.YLabel("Probability");
            return plot;
        }

        Plot[] panels = Numbers.Make(Math.Min(MostPanels, Owners.Count), Panel);
        Panels.SavePanels(path, panels, panels.Length > 6 ? 3 : 1, panels.Length > 6 ? 600 : 1000, 260);
    }

    private sealed record Entry(int Number, GroupSource Source, string? Task, string Target, TaskSource Own, int Slot);
}
