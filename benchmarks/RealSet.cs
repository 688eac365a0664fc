using System.Text.Json.Nodes;
using Microsoft.ML.Data;

namespace Benchmarks;

/// <summary>
/// One of the small real data sets, with its fixed splits and the errors that its rivals reach on them.
/// </summary>
internal sealed class RealSet
{
    public const int Splits = 5;

    private readonly string _kind;
    private readonly int _trainingRows;
    private readonly float[][] _features;
    private readonly float[][] _labels;

    // For each row, its class or task; 0 in a wide set.
    private readonly int[] _groups;

    public RealSet(string folder)
    {
        JsonNode set = JsonNode.Parse(File.ReadAllText(Path.Combine(folder, "set.json")))!;
        float[][] Read(string name) => NpyFile.ReadRows(Path.Combine(folder, name + ".npy"));
        (Name, _kind, _trainingRows) = (Path.GetFileName(folder), (string)set["kind"]!, (int)set["trainingRows"]!);
        (_features, _labels) = (_kind == "long" ? Standardized(Read("features")) : Read("features"), Read("labels"));
        _groups =
            _kind == "wide"
                ? new int[_labels.Length]
                : Array.ConvertAll(_kind == "long" ? Read("tasks") : _labels, row => (int)row[0]);
        int count = _features[0].Length;
        Geometry = set["shape"] is JsonArray shape
            ? GroundMetric.Grid([.. shape.Select(length => (int)length!)])
            : GroundMetric.FromCostMatrix(
                Numbers.ToMatrix(Numbers.Make(count, from => Numbers.Make(count, to => from == to ? 0.0 : 1)))
            );
        BestRival = set["errors"]!
            .AsObject()
            .Where(rival => rival.Key != "background")
            .Select(rival => (Name: rival.Key, Error: (double)rival.Value!))
            .MinBy(rival => rival.Error);
    }

    public string Name { get; }

    public GroundMetric Geometry { get; }

    public (string Name, double Error) BestRival { get; }

    /// <summary>
    /// Trains on a split. The error is the share misclassified, or the RMSE over the label's deviation, averaged over
    /// the targets.
    /// </summary>
    public (MultiTaskModelParameters Model, Func<double> Error) Fit(MultiTaskOptions options, int split)
    {
        uint Key(int row) => unchecked((uint)(row + 1) * (uint)(row + (7919 * split) + 1) * 2654435761u);
        IEnumerable<int> all = Enumerable.Range(0, _groups.Length);
        int[] training =
        [
            .. all.GroupBy(row => _groups[row]).SelectMany(rows => rows.OrderBy(Key).Take(_trainingRows)).Order(),
        ];
        int[] test = [.. all.Except(training)];
        var ml = Contexts.Create(split);
        if (_kind == "classes")
        {
            IDataView Classes(int[] rows) =>
                Views.Load(
                    ml,
                    Array.ConvertAll(rows, row => new Digit(_features[row], $"{_groups[row]}")),
                    _features[0].Length
                );
            var classifier = ml
                .Transforms.Conversion.MapValueToKey("Label")
                .Append(new MultiTaskClassificationTrainer(ml, options))
                .Fit(Classes(training));
            return (classifier.LastTransformer.Model, () =>
                1 - ml.MulticlassClassification.Evaluate(classifier.Transform(Classes(test))).MicroAccuracy
            );
        }

        IDataView View(int[] rows) =>
            _kind == "long"
                ? Views.Load(
                    ml,
                    Array.ConvertAll(rows, row => new Views.TaskRow(_features[row], _labels[row][0], _groups[row])),
                    _features[0].Length
                )
                : Views.Load(
                    ml,
                    Array.ConvertAll(rows, row => new Views.WideRow(_features[row], _labels[row])),
                    _features[0].Length,
                    _labels[0].Length
                );
        options.TaskColumnName = _kind == "long" ? nameof(Views.TaskRow.Task) : null;
        MultiTaskTransformer model = new MultiTaskRegressionTrainer(ml, options).Fit(View(training));
        return (model.Model, () => RelativeError(model.Transform(View(test)), test));
    }

    private static double Deviation(IEnumerable<float> values) =>
        values.Average(value => (double)value) is var mean
            ? Math.Sqrt(values.Average(value => Math.Pow(value - mean, 2)))
            : 0;

    private static float[][] Standardized(float[][] rows)
    {
        double[] means = Numbers.Make(rows[0].Length, feature => rows.Average(row => (double)row[feature]));
        double[] deviations = Numbers.Make(rows[0].Length, feature => Deviation(rows.Select(row => row[feature])));
        return Array.ConvertAll(rows, row =>
            Numbers.Make(row.Length, feature =>
                deviations[feature] > 0 ? (float)((row[feature] - means[feature]) / deviations[feature]) : 0
            )
        );
    }

    private double RelativeError(IDataView scored, int[] rows)
    {
        float[][] scores =
            _kind == "long"
                ? [.. scored.GetColumn<float>("Score").Select(score => new[] { score })]
                : [.. scored.GetColumn<float[]>("Score")];
        return Enumerable
            .Range(0, scores[0].Length)
            .Average(target =>
                Math.Sqrt(rows.Zip(scores, (row, own) => Math.Pow(own[target] - _labels[row][target], 2)).Average())
                / Deviation(rows.Select(row => _labels[row][target]))
            );
    }
}
