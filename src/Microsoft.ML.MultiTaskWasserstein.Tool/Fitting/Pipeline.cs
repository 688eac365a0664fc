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
    private const string Unit = " Unit";

    private readonly UserData _data;
    private readonly string? _model;
    private readonly bool _hasUnplaced;
    private readonly TransformerChain<ITransformer> _featurizer;

    // The trainers' input on all rows of the table, which the folds share.
    private readonly ArrayColumn _features;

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
            data.Fills
                ? transforms.ReplaceMissingValues(
                    Features,
                    replacementMode: MissingValueReplacingEstimator.ReplacementMode.Mean
                )
                : null,
        ];
        _featurizer = steps
            .OfType<IEstimator<ITransformer>>()
            .Aggregate(new EstimatorChain<ITransformer>(), (chain, step) => chain.Append(step))
            .Fit(Inputs(data.Rows));
        _features = Featurize();
        int unplaced = ((VectorDataViewType)_features.Type).Size - data.Placed.Length;
        _hasUnplaced = unplaced > 0;
        Metric = _hasUnplaced ? places?.Metric.WithUnplacedFeatures(unplaced) : places?.Metric;
    }

    public UserData Data => _data;

    /// <summary>Of all features, or null if none sits anywhere.</summary>
    public GroundMetric? Metric { get; }

    public string? TaskColumn => _data.Task?.Name == Features ? TaskCopy : _data.Task?.Name;

    /// <summary>Some rows as a saved model takes them.</summary>
    public IDataView Inputs(int[] rows) => new ArrayView(_data.Values, rows);

    /// <summary>Some rows as a trainer takes them.</summary>
    public IDataView Labelled(MLContext ml, int[] rows) => Labelled(ml, rows, _data.Labels.ToColumn(Label));

    /// <summary>Our model, which takes the <see cref="Inputs"/>.</summary>
    /// <param name="ml">Seeds it, and takes its warnings.</param>
    /// <param name="rows">To train on.</param>
    /// <param name="adjust">Any further settings.</param>
    public ITransformer Fit(MLContext ml, int[] rows, Action<MultiTaskOptions>? adjust = null)
    {
        MultiTaskOptions options =
            _model is not null ? Models[_model]()
            : Metric is null ? new LassoOptions { FitBackground = true }
            : new MultiTaskWassersteinOptions();
        if (options is MultiTaskWassersteinOptions transport)
        {
            transport.GroundMetric = Metric;
        }

        // Features that sit somewhere have one unit. Any others may have any.
        options.StandardizeFeatures = Metric is null || _hasUnplaced;
        options.LabelColumnName = Label;
        options.TaskColumnName = TaskColumn;
        options.ScoreUnseenTasks = TaskColumn is not null;
        options.SamplingKeyColumnName = _data.GroupColumn is null && _data.TimeColumn is null ? null : Unit;
        adjust?.Invoke(options);
        IEstimator<ITransformer> trainer = _data.Labels.Classes is null
            ? new MultiTaskRegressionTrainer(ml, options)
            : new MultiTaskClassificationTrainer(ml, options);
        return _featurizer.Append(WithClassNames(ml, trainer).Fit(Labelled(ml, rows)));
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

    /// <summary>The numbers have their columns' names, whether or not they came as one vector.</summary>
    private ArrayColumn Featurize()
    {
        IDataView view = _featurizer.Transform(Inputs(_data.Table.AllRows));
        DataViewSchema.Column column = view.Schema[Features];
        VBuffer<ReadOnlyMemory<char>> slots = default;
        if (column.HasSlotNames())
        {
            column.GetSlotNames(ref slots);
        }

        var rows = new VBuffer<float>[_data.Table.RowCount];
        using DataViewRowCursor cursor = view.GetRowCursor([column]);
        for (ValueGetter<VBuffer<float>> read = cursor.GetGetter<VBuffer<float>>(column); cursor.MoveNext();)
        {
            read(ref rows[cursor.Position]);
        }

        IEnumerable<string> others = slots
            .DenseValues()
            .Skip(_data.NumericColumns.Length)
            .Select(name => name.ToString());
        return new(Features, column.Type, rows)
        {
            SlotNames = _data.Table.Shape is null
                ? [.. _data.NumericColumns.Select(own => _data.Table.Names[own]), .. others]
                : null,
        };
    }

    private IEstimator<ITransformer> WithClassNames(MLContext ml, IEstimator<ITransformer> trainer) =>
        _data.Labels.Classes is null
            ? trainer
            : trainer.Append(ml.Transforms.Conversion.MapKeyToValue("PredictedLabel"));

    /// <summary>The label is prepared outside the model, so that scoring needs none.</summary>
    private IDataView Labelled(MLContext ml, int[] rows, ArrayColumn label)
    {
        ArrayColumn[] tasks = TaskColumn is null
            ? []
            : [ArrayColumn.Of(TaskColumn, Array.ConvertAll(_data.Table.AllRows, _data.TaskOf))];
        IDataView view = new ArrayView(
            [_features, label, ArrayColumn.Of(Unit, Splits.UnitsOf(_data, rows)), .. tasks],
            rows
        );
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
