using System.Globalization;
using System.Text.Json.Nodes;

namespace Benchmarks;

/// <summary>
/// One of the small real data sets, with its fixed splits and the errors that its rivals reach on them.
/// </summary>
internal sealed class RealSet
{
    public const int Splits = 5;

    public static readonly string[] Collections = ["sets", "more-sets", "task-sets"];

    private readonly string _kind;
    private readonly int _trainingRows;
    private readonly float[][] _features;
    private readonly float[][] _labels;
    private readonly int[] _tasks;

    public RealSet(string folder)
    {
        JsonNode set = JsonNode.Parse(File.ReadAllText(Path.Combine(folder, "set.json")))!;
        bool Has(string name) => File.Exists(Path.Combine(folder, name + ".npy"));
        float[][] Read(string name) => new NpyArray(Path.Combine(folder, name + ".npy")).Rows();

        Name = Path.GetFileName(folder);
        _kind = (string)set["kind"]!;
        _trainingRows = (int)set["trainingRows"]!;
        _labels = Read("labels");
        _tasks = HasTasks ? Array.ConvertAll(Read("tasks"), row => (int)row[0]) : new int[_labels.Length];
        bool isTable = set["shape"] is null && !Has("points");
        _features = isTable ? Standardized(Read("features")) : Read("features");
        int count = _features[0].Length;
        IsLine = set["shape"] is JsonArray { Count: 1 };
        Geometry =
            set["shape"] is JsonArray shape ? GroundMetric.Grid([.. shape.Select(length => (int)length!)])
            : isTable ? GroundMetric.FromCostMatrix(
                Numbers.ToMatrix(Numbers.Make(count, from => Numbers.Make(count, to => from == to ? 0.0 : 1)))
            )
            : GroundMetric.FromPoints(
                Numbers.ToMatrix(Array.ConvertAll(Read("points"), point => Array.ConvertAll(point, x => (double)x)))
            );
        BestRival = set["errors"]!
            .AsObject()
            .Where(rival => rival.Key != "background")
            .Select(rival => (Name: rival.Key, Error: (double)rival.Value!))
            .MinBy(rival => rival.Error);
        Ladder =
        [
            .. (set["ladder"]?.AsObject() ?? []).Select(rung =>
                (int.Parse(rung.Key, CultureInfo.InvariantCulture), (double)rung.Value!)
            ),
        ];
    }

    public string Name { get; }

    public GroundMetric Geometry { get; }

    public (string Name, double Error) BestRival { get; }

    /// <summary>Numbers of training rows for each task and class, with a reference's error there on split 0.</summary>
    public (int Rows, double Error)[] Ladder { get; }

    public bool HasTasks => _kind.StartsWith("long", StringComparison.Ordinal);

    public bool HasNumbers => _kind is "long" or "wide";

    public bool IsBinary => _kind == "long-binary";

    /// <summary>Whether the features are samples along a line, as those of a spectrum are.</summary>
    public bool IsLine { get; }

    public IReadOnlyList<int> Tasks => _tasks;


    public MultiTaskWassersteinOptions Untuned() => new() { GroundMetric = Geometry };

    /// <summary>The training rows of a split, with an output of 0 or 1 for each class.</summary>
    public (float[] Features, float[] Outputs, int Task)[] Training(int split, int rowsOfEach)
    {
        float[] classes = IsBinary ? [1] : [.. _labels.Select(label => label[0]).Distinct()];
        float[] Outputs(float[] label) =>
            HasNumbers ? label : Array.ConvertAll(classes, name => name == label[0] ? 1f : 0);
        return Array.ConvertAll(TrainingRows(split, rowsOfEach), row =>
            (_features[row], Outputs(_labels[row]), _tasks[row])
        );
    }

    /// <summary>
    /// Trains on a split, with the set's usual rows for each task and class unless their number is given.
    /// The error is the share misclassified, or the RMSE over the label's deviation on all rows, averaged over
    /// the targets. It is that of the model after it has been saved and loaded.
    /// </summary>
    public (MultiTaskModelParameters Model, Func<double> Error) Fit(
        MultiTaskOptions options,
        int split,
        int? rowsOfEach = null
    )
    {
        int[] training = TrainingRows(split, rowsOfEach);
        int[] test = [.. Enumerable.Range(0, _labels.Length).Except(training)];
        var ml = Contexts.Create(split);
        ITransformer model = Train(ml, options, training);
        double Error()
        {
            using var file = new MemoryStream();
            ml.Model.Save(model, null, file);
            file.Position = 0;
            IDataView scored = ml.Model.Load(file, out _).Transform(View(ml, test));
            return HasNumbers ? RelativeError(scored, test)
                : IsBinary ? 1 - ml.BinaryClassification.Evaluate(scored).Accuracy
                : 1 - ml.MulticlassClassification.Evaluate(scored).MicroAccuracy;
        }

        return (MultiTaskModelParameters.From(model), Error);
    }

    public ITransformer Train(MLContext ml, MultiTaskOptions options, int[] rows)
    {
        options.TaskColumnName = HasTasks ? nameof(Views.TaskRow.Task) : null;
        TransformsCatalog.ConversionTransforms conversion = ml.Transforms.Conversion;
        IEstimator<ITransformer> pipeline =
            HasNumbers ? new MultiTaskRegressionTrainer(ml, options)
            : IsBinary
                ? conversion
                    .ConvertType("Label", outputKind: DataKind.Boolean)
                    .Append(new MultiTaskBinaryTrainer(ml, options))
            : conversion.MapValueToKey("Label").Append(new MultiTaskClassificationTrainer(ml, options));
        return pipeline.Fit(View(ml, rows));
    }

    public IDataView View(MLContext ml, int[] rows, Func<float[], float[]>? distort = null)
    {
        float[] Features(int row) => distort?.Invoke(_features[row]) ?? _features[row];
        return _kind == "wide"
            ? Views.Load(
                ml,
                Array.ConvertAll(rows, row => new Views.WideRow(Features(row), _labels[row])),
                _features[0].Length,
                _labels[0].Length
            )
            : Views.Load(
                ml,
                Array.ConvertAll(rows, row => new Views.TaskRow(Features(row), _labels[row][0], _tasks[row])),
                _features[0].Length
            );
    }

    public int[] TrainingRows(int split, int? rowsOfEach = null)
    {
        uint Key(int row) => unchecked((uint)(row + 1) * (uint)(row + (7919 * split) + 1) * 2654435761u);
        return
        [
            .. Enumerable
                .Range(0, _labels.Length)
                .GroupBy(row => (_tasks[row], HasNumbers ? 0 : _labels[row][0]))
                .SelectMany(rows => rows.OrderBy(Key).Take(rowsOfEach ?? _trainingRows))
                .Order(),
        ];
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
                / Deviation(_labels.Select(label => label[target]))
            );
    }
}
