using Microsoft.ML.Data;
using Microsoft.ML.Transforms;

namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>
/// The ML.NET steps from a file's own columns to scores, and our trainer's settings for the user's data.
/// </summary>
internal sealed class Pipeline
{
    /// <summary>The trainer's feature column. An array's features come under this name already.</summary>
    public const string Features = "Features";

    public static readonly Dictionary<string, Func<MultiTaskOptions>> Models = new()
    {
        ["mtw"] = () => new MultiTaskWassersteinOptions { FitBackground = false, PruningTolerance = 0.01 },
        ["lasso"] = () => new LassoOptions(),
        ["group-lasso"] = () => new GroupLassoOptions(),
        ["dirty"] = () => new DirtyModelOptions(),
        ["multi-level"] = () => new MultiLevelLassoOptions(),
    };

    // Names that no header has, since cells are trimmed.
    public const string Label = " Label";
    private const string TaskCopy = " Task";

    private readonly UserData _data;
    private readonly string? _model;
    private readonly GroundMetric? _metric;
    private readonly bool _hasUnplaced;
    private readonly TransformerChain<ITransformer> _featurizer;

    /// <param name="data">The table.</param>
    /// <param name="places">Where its features sit, if anywhere.</param>
    /// <param name="model">One of the <see cref="Models"/>, or null for the blend.</param>
    public Pipeline(UserData data, FeaturePlaces? places, string? model)
    {
        _data = data;
        _model = model;
        if (model == "mtw" && places is null)
        {
            throw new ArgumentException("--model mtw needs to know where the features sit. Give --grid or --points.");
        }

        TransformsCatalog transforms = new MLContext(0).Transforms;
        InputOutputColumnPair[] InPlace(ColumnKind kind) =>
            [
                .. data
                    .Features.Where(input => input.Kind == kind)
                    .Select(input => new InputOutputColumnPair(input.Name)),
            ];
        IEstimator<ITransformer>?[] steps =
        [
            data.Task?.Name == Features ? transforms.CopyColumns(TaskCopy, Features) : null,
            InPlace(ColumnKind.Booleans) is [_, ..] booleans ? transforms.Conversion.ConvertType(booleans) : null,
            InPlace(ColumnKind.Categories) is [_, ..] categories
                ? transforms.Categorical.OneHotEncoding(
                    categories,
                    keyOrdinality: ValueToKeyMappingEstimator.KeyOrdinality.ByValue
                )
                : null,
            data.Features is [{ Columns.Length: > 1 }]
                ? null
                : transforms.Concatenate(Features, [.. data.Features.Select(input => input.Name)]),
        ];
        _featurizer = steps
            .OfType<IEstimator<ITransformer>>()
            .Aggregate(new EstimatorChain<ITransformer>(), (chain, step) => chain.Append(step))
            .Fit(Inputs(data.Rows));
        int unplaced = ((VectorDataViewType)Featurized(data.Rows).Schema[Features].Type).Size - data.Placed.Length;
        _hasUnplaced = unplaced > 0;
        _metric = _hasUnplaced ? places?.Metric.WithUnplacedFeatures(unplaced) : places?.Metric;
    }

    public UserData Data => _data;

    private string? TaskColumn => _data.Task?.Name == Features ? TaskCopy : _data.Task?.Name;

    /// <summary>Some rows as a saved model takes them.</summary>
    public IDataView Inputs(int[] rows) => new ArrayView(_data.Values, rows);

    public IDataView Featurized(int[] rows) => _featurizer.Transform(Inputs(rows));

    /// <summary>Our model, which takes the <see cref="Inputs"/>.</summary>
    public ITransformer Fit(MLContext ml, int[] rows, IProgress<TrainingProgress>? progress = null)
    {
        MultiTaskOptions options =
            _model is not null ? Models[_model]()
            : _metric is null ? new LassoOptions { FitBackground = true }
            : new MultiTaskWassersteinOptions();
        if (options is MultiTaskWassersteinOptions transport)
        {
            transport.GroundMetric = _metric;
        }

        // Features that sit somewhere have one unit. Any others may have any.
        options.StandardizeFeatures = _metric is null || _hasUnplaced;
        options.LabelColumnName = Label;
        options.TaskColumnName = TaskColumn;
        options.ScoreUnseenTasks = TaskColumn is not null;
        options.Progress = progress;
        IEstimator<ITransformer> trainer = _data.Labels.Classes is null
            ? new MultiTaskRegressionTrainer(ml, options)
            : new MultiTaskClassificationTrainer(ml, options);
        return _featurizer.Append(WithClassNames(ml, trainer).Fit(Labelled(ml, rows, _data.Labels.ToColumn(Label))));
    }

    /// <summary>
    /// A stock trainer's model of the classes or of one number. It fits one model for all tasks, so each is a feature.
    /// </summary>
    public ITransformer FitStock(MLContext ml, int[] rows, int target)
    {
        float[][]? values = _data.Labels.Values;
        ArrayColumn label = values is null
            ? _data.Labels.ToColumn(Label)
            : ArrayColumn.Of(Label, Array.ConvertAll(values, row => row[target]));
        var steps = new EstimatorChain<ITransformer>();
        if (TaskColumn is not null)
        {
            steps = steps
                .Append<ITransformer>(ml.Transforms.Categorical.OneHotEncoding(TaskCopy, TaskColumn))
                .Append<ITransformer>(ml.Transforms.Concatenate(Features, Features, TaskCopy));
        }

        IEstimator<ITransformer> trainer = values is null
            ? StockTrainers.Multiclass(ml, Label)[^1].Trainer
            : StockTrainers.Regression(ml, Label);
        rows = Array.FindAll(rows, row => values is null || !float.IsNaN(values[row][target]));
        return _featurizer.Append(WithClassNames(ml, steps.Append(trainer)).Fit(Labelled(ml, rows, label)));
    }

    private IEstimator<ITransformer> WithClassNames(MLContext ml, IEstimator<ITransformer> trainer) =>
        _data.Labels.Classes is null
            ? trainer
            : trainer.Append(ml.Transforms.Conversion.MapKeyToValue("PredictedLabel"));

    /// <summary>The label is prepared outside the model, so that scoring needs none.</summary>
    private IDataView Labelled(MLContext ml, int[] rows, ArrayColumn label)
    {
        IDataView view = _featurizer.Transform(new ArrayView([.. _data.Values, label], rows));
        return _data.Labels.Classes is null
            ? view
            : ml
                .Transforms.Conversion.MapValueToKey(
                    Label,
                    keyOrdinality: ValueToKeyMappingEstimator.KeyOrdinality.ByValue
                )
                .Fit(view)
                .Transform(view);
    }
}
