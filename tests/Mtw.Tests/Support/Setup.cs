using Microsoft.ML.Runtime;

namespace Mtw.Tests;

public enum Shape
{
    ByTask,
    Wide,
    Classes,
    WideByTask,
    ClassesByTask,
}

internal static class Shapes
{
    public static bool HasTasks(this Shape shape) => shape is not (Shape.Wide or Shape.Classes);

    public static bool HasClasses(this Shape shape) => shape is Shape.Classes or Shape.ClassesByTask;

    public static bool HasVectorLabel(this Shape shape) => shape is Shape.Wide or Shape.WideByTask;

    /// <summary>The tasks times the outputs in a <see cref="Setup"/>.</summary>
    public static int Responses(this Shape shape) => shape is Shape.WideByTask or Shape.ClassesByTask ? 9 : 3;
}

/// <summary>A row that serves every shape: each trainer reads the columns of its own.</summary>
public sealed record Row(float[] Features, float Label, string Task, float[] Targets, string Class, float Weight = 1);

/// <summary>One kind of model on one shape of data, with a small seeded problem on a 3 × 4 grid.</summary>
internal sealed class Setup
{
    public const int FeatureCount = 12;

    public static readonly string[] Names = ["a \"quoted\", name", "b-Işık", "ç"];

    /// <summary>The kinds that minimize an objective, and so have penalties, paths and classifiers.</summary>
    public static readonly MultiTaskModelKind[] PenalizedKinds =
    [
        .. Enum.GetValues<MultiTaskModelKind>().Except([MultiTaskModelKind.SourceLocalization]),
    ];

    public Setup(MultiTaskModelKind kind, Shape shape)
    {
        (Kind, Shape) = (kind, shape);
        Context.Log += (_, message) =>
        {
            if (message.Kind == ChannelMessageKind.Warning)
            {
                Warnings.Add(message.RawMessage);
            }
        };
    }

    public static TheoryData<MultiTaskModelKind, Shape> All
    {
        get
        {
            var all = new TheoryData<MultiTaskModelKind, Shape>();
            foreach (MultiTaskModelKind kind in PenalizedKinds)
            {
                Array.ForEach(Enum.GetValues<Shape>(), shape => all.Add(kind, shape));
            }

            return all;
        }
    }

    /// <summary>
    /// For checks that take whole searches: MTW, whose blend runs most other code too, on every shape; each other kind
    /// on one or two.
    /// </summary>
    public static TheoryData<MultiTaskModelKind, Shape> ForSearches =>
        new()
        {
            { MultiTaskModelKind.MultiTaskWasserstein, Shape.ByTask },
            { MultiTaskModelKind.MultiTaskWasserstein, Shape.Wide },
            { MultiTaskModelKind.MultiTaskWasserstein, Shape.Classes },
            { MultiTaskModelKind.MultiTaskWasserstein, Shape.WideByTask },
            { MultiTaskModelKind.MultiTaskWasserstein, Shape.ClassesByTask },
            { MultiTaskModelKind.Lasso, Shape.Wide },
            { MultiTaskModelKind.Lasso, Shape.ClassesByTask },
            { MultiTaskModelKind.GroupLasso, Shape.Classes },
            { MultiTaskModelKind.GroupLasso, Shape.WideByTask },
            { MultiTaskModelKind.DirtyModel, Shape.ByTask },
            { MultiTaskModelKind.MultiLevelLasso, Shape.Wide },
        };

    public static TheoryData<MultiTaskModelKind> Kinds => new(PenalizedKinds);

    public MLContext Context { get; } = Contexts.Create(seed: 1);

    public MultiTaskModelKind Kind { get; }

    public Shape Shape { get; }

    public List<string> Warnings { get; } = [];

    /// <summary>Task t uses features 1 and 5 + t. A row's class is the task whose target is largest.</summary>
    public static Row[] Rows(int seed = 0, int count = 45)
    {
        var random = new Random(seed);
        return Numbers.Make(count, index =>
        {
            // Multiples of 1/64 stay exact when a test shifts them.
            float[] x = Numbers.Make(FeatureCount, _ => MathF.Round(64 * (float)random.NextGaussian()) / 64);
            float[] targets = Numbers.Make(3, task =>
                (float)(1 + x[1] + (2 * x[5 + task]) + (0.3 * random.NextGaussian()))
            );
            return new Row(
                x,
                targets[index % 3],
                Names[index % 3],
                targets,
                Names[Array.IndexOf(targets, targets.Max())]
            );
        });
    }

    public static MultiTaskOptions OptionsFor(MultiTaskModelKind kind, double? strength, GroundMetric? metric = null) =>
        kind switch
        {
            MultiTaskModelKind.Lasso => new LassoOptions { L1Regularization = strength },
            MultiTaskModelKind.GroupLasso => new GroupLassoOptions { GroupRegularization = strength },
            MultiTaskModelKind.DirtyModel => new DirtyModelOptions
            {
                L1Regularization = strength,
                GroupRegularization = 1.3 * strength,
            },
            MultiTaskModelKind.MultiLevelLasso => new MultiLevelLassoOptions
            {
                MultiLevelRegularization = strength / 2,
            },
            _ => new MultiTaskWassersteinOptions
            {
                GroundMetric = metric ?? GroundMetric.Grid(3, 4),
                L1Regularization = strength,
                TransportRegularization = strength,
                EntropyRegularization = strength is null ? null : 0.08,
                MarginalRegularization = strength is null ? null : 1,
            },
        };

    /// <summary>A null strength leaves the penalties to be chosen.</summary>
    public MultiTaskTrainer Trainer(Action<MultiTaskOptions>? adjust = null, double? strength = 0.05)
    {
        MultiTaskOptions options = OptionsFor(Kind, strength);
        options.LabelColumnName = Shape switch
        {
            Shape.ByTask => nameof(Row.Label),
            Shape.Wide or Shape.WideByTask => nameof(Row.Targets),
            _ => nameof(Row.Class),
        };
        options.TaskColumnName = Shape.HasTasks() ? nameof(Row.Task) : null;
        options.ExampleWeightColumnName = nameof(Row.Weight);
        options.ConvergenceTolerance = 1e-14;
        adjust?.Invoke(options);
        return Shape.HasClasses()
            ? new MultiTaskClassificationTrainer(Context, options)
            : new MultiTaskRegressionTrainer(Context, options);
    }

    /// <summary>The class column is a key over all three names, whether or not the rows hold them all.</summary>
    public IDataView View(IEnumerable<Row> rows, int featureCount = FeatureCount)
    {
        IDataView Load(IEnumerable<Row> some)
        {
            SchemaDefinition schema = Views.Define<Row>(featureCount);
            schema[nameof(Row.Targets)].ColumnType = new VectorDataViewType(NumberDataViewType.Single, 3);
            return Context.Data.LoadFromEnumerable(some, schema);
        }

        return Context
            .Transforms.Conversion.MapValueToKey(nameof(Row.Class))
            .Fit(Load(Names.Select(name => new Row([], 0, "", [], name))))
            .Transform(Load(rows));
    }

    public MultiTaskTransformer Fit(
        IEnumerable<Row> rows,
        Action<MultiTaskOptions>? adjust = null,
        double? strength = 0.05
    ) => Trainer(adjust, strength).Fit(View(rows));

    public float[] Scores(ITransformer model, IEnumerable<Row> rows) => ModelDescription.Scores(model, View(rows));

    public ITransformer Reload(ITransformer model)
    {
        using var stream = new MemoryStream();
        Context.Model.Save(model, null, stream);
        stream.Position = 0;
        return new MLContext().Model.Load(stream, out _);
    }
}
