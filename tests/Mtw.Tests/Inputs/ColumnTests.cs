namespace Mtw.Tests;

/// <summary>Columns of other types than the usual ones, and settings that cannot work.</summary>
public class ColumnTests
{
    private static readonly Row[] Rows = Setup.Rows();

    public static TheoryData<MultiTaskModelKind, Shape> All => Setup.All;

    public static TheoryData<MultiTaskModelKind> Kinds => Setup.Kinds;

    [Theory]
    [MemberData(nameof(Kinds))]
    public void TasksMatchByValueWhateverTheirType(MultiTaskModelKind kind)
    {
        var setup = new Setup(kind, Shape.ByTask);
        TransformsCatalog.ConversionTransforms conversion = setup.Context.Transforms.Conversion;
        Row[] numbered = Array.ConvertAll(Rows, row =>
            row with
            {
                Task = $"{(7 * Array.IndexOf(Setup.Names, row.Task)) + 3}",
            }
        );
        Row[] scored = [numbered[0] with { Task = "99" }, .. Enumerable.Reverse(numbered)];
        float[] expected = [float.NaN, .. setup.Scores(setup.Fit(Rows), Enumerable.Reverse(Rows))];
        IEstimator<ITransformer>[] forms =
        [
            conversion.ConvertType("Task", outputKind: DataKind.String),
            conversion.ConvertType("Task", outputKind: DataKind.Int32),
            conversion.ConvertType("Task", outputKind: DataKind.Byte),
            conversion.ConvertType("Task", outputKind: DataKind.Single),
            conversion.MapValueToKey("Task"),
            conversion.ConvertType("Task", outputKind: DataKind.Int64).Append(conversion.MapValueToKey("Task")),
        ];
        foreach (IEstimator<ITransformer> form in forms)
        {
            // Each view numbers its keys in its own order of appearance.
            IDataView As(Row[] rows) => form.Fit(setup.View(rows)).Transform(setup.View(rows));
            ITransformer model = setup.Reload(setup.Trainer().Fit(As(numbered)));
            Assert.Equal(
                ["10", "17", "3"],
                MultiTaskModelParameters.From(model).TaskNames.Order(StringComparer.Ordinal)
            );
            Close.Relative(expected, ModelDescription.Scores(model, As(scored)), 1e-6);
        }
    }

    [Fact]
    public void KeysWithNoValuesWorkAsTasksAndClasses()
    {
        var ml = Contexts.Create(0);
        IDataView data = ml.Data.LoadFromEnumerable(
            Rows.Select((row, index) => new KeyedRow(row.Features, row.Label, (byte)(index % 3)))
        );
        MultiTaskTransformer byTask = ml
            .Regression.Trainers.Lasso(taskColumnName: "Key", l1Regularization: 0.05)
            .Fit(data);
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.ByTask);
        Close.Relative(setup.Scores(setup.Fit(Rows), Rows), ModelDescription.Scores(setup.Reload(byTask), data), 1e-4);
        MultiTaskTransformer classes = ml
            .MulticlassClassification.Trainers.Lasso("Key", l1Regularization: 0.05)
            .Fit(data);
        Assert.Equal(["1", "2", "3"], classes.Model.TaskNames);
        Assert.Equal(3 * Rows.Length, ModelDescription.Scores(setup.Reload(classes), data).Length);
    }

    [Theory]
    [MemberData(nameof(All))]
    public void SparseFeaturesAreDenseOnes(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        IDataView dense = setup.View(
            Array.ConvertAll(Rows, row =>
                row with
                {
                    Features = Array.ConvertAll(row.Features, value => Math.Abs(value) < 0.7 ? 0 : value),
                }
            )
        );
        static void Sparsify(Vector input, Vector output)
        {
            KeyValuePair<int, float>[] items = [.. input.Features.Items().Where(item => item.Value != 0)];
            output.Features = new(
                Setup.FeatureCount,
                items.Length,
                [.. items.Select(item => item.Value)],
                [.. items.Select(item => item.Key)]
            );
        }

        IDataView sparse = setup
            .Context.Transforms.CustomMapping<Vector, Vector>(Sparsify, null)
            .Fit(dense)
            .Transform(dense);
        MultiTaskTransformer model = setup.Trainer().Fit(dense);
        Assert.Equal(model.Model.AllWeights(), setup.Trainer().Fit(sparse).Model.AllWeights());
        Close.Relative(ModelDescription.Scores(model, dense), ModelDescription.Scores(model, sparse), 1e-5);
    }

    [Theory]
    [MemberData(nameof(All))]
    public void AWrongColumnIsNamedWithItsRemedy(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        IDataView data = setup.View(Rows);
        void Fails(IEstimator<ITransformer> spoil, params string[] phrases)
        {
            Close.Fails<ArgumentException>(() => setup.Trainer().Fit(spoil.Fit(data).Transform(data)), phrases);
            Close.Fails<ArgumentException>(() => spoil.Append(setup.Trainer()).Fit(data), phrases);
        }

        TransformsCatalog transforms = setup.Context.Transforms;
        string label =
            shape.HasClasses() ? "Class"
            : shape.HasVectorLabel() ? "Targets"
            : "Label";
        Fails(
            transforms.Conversion.ConvertType("Features", outputKind: DataKind.Double),
            "'Features'",
            "Double",
            "ConvertType"
        );
        Fails(transforms.Conversion.ConvertType("Weight", outputKind: DataKind.Double), "'Weight'", "ConvertType");
        Fails(transforms.CopyColumns("Features", "Label"), "'Features'", "Concatenate");
        Fails(transforms.DropColumns("Features"), "'Features'", "FeatureColumnName");
        Fails(transforms.DropColumns(label), $"'{label}'", "LabelColumnName");
        Close.Fails<ArgumentException>(
            () => setup.Trainer().Fit(setup.Context.Data.LoadFromEnumerable(Rows)),
            "'Features'",
            "[VectorType(n)]"
        );
        if (shape.HasClasses())
        {
            Fails(transforms.CopyColumns("Class", "Label"), "'Class'", "MapValueToKey");
            return;
        }

        Fails(transforms.Conversion.ConvertType(label, outputKind: DataKind.Double), $"'{label}'", "ConvertType");
        Fails(transforms.CopyColumns(label, "Class"), $"'{label}' is Key", "MulticlassClassification");
        Fails(transforms.CopyColumns(label, "Task"), $"'{label}' is String", "MulticlassClassification");
    }

    [Theory]
    [MemberData(nameof(All))]
    public void ALoadedModelNamesBothFeatureCounts(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        ITransformer model = setup.Reload(setup.Fit(Rows));
        Close.Fails<Exception>(
            () =>
                ModelDescription.Scores(
                    model,
                    setup.View(Rows.Select(row => row with { Features = row.Features[..7] }), featureCount: 7)
                ),
            "12",
            "7"
        );
    }

    [Theory]
    [MemberData(nameof(All))]
    public void ABadSettingIsNamed(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        void Fails(Action<MultiTaskOptions> spoil, params string[] phrases) =>
            Close.Fails<ArgumentException>(() => setup.Fit(Rows, spoil), phrases);
        Close.Fails<ArgumentException>(() => setup.Trainer(strength: -1), "Regularization is -");
        Close.Fails<ArgumentException>(() => setup.Trainer(strength: double.NaN), "Regularization is NaN");
        Close.Fails<ArgumentException>(
            () => setup.Trainer(strength: null).FitPath(setup.View(Rows), [new()]),
            "path[0] leaves"
        );
        Fails(options => options.ConvergenceTolerance = 0, "ConvergenceTolerance");
        Fails(options => options.MaximumNumberOfIterations = 0, "MaximumNumberOfIterations");
        Fails(options => options.NumberOfThreads = 0, "NumberOfThreads");
        Fails(options => options.NumberOfFolds = 1, "NumberOfFolds");
        Fails(options => options.Candidates = [], "Candidates is empty");
        Fails(
            options => options.Candidates = [new() { GroupRegularization = 1, MultiLevelRegularization = 1 }],
            "no such penalty"
        );
        if (kind == MultiTaskModelKind.MultiTaskWasserstein)
        {
            void Spoil(Action<MultiTaskWassersteinOptions> spoil, params string[] phrases) =>
                Fails(options => spoil((MultiTaskWassersteinOptions)options), phrases);
            Spoil(options => options.GroundMetric = null, "GroundMetric");
            Spoil(options => options.GroundMetric = GroundMetric.Grid(5, 5), "GroundMetric describes 25", "has 12");
            Spoil(options => options.EntropyRegularization = 0, "EntropyRegularization");
            Spoil(options => options.MarginalRegularization = 0, "MarginalRegularization");
            Spoil(options => options.PenaltyFactors = [1], "PenaltyFactors describes 1");
            Spoil(options => options.PenaltyFactors = [1, -1], "PenaltyFactors[1]");
            Spoil(options => options.NoiseFloor = 0, "NoiseFloor");
        }
    }

    [Theory]
    [MemberData(nameof(All))]
    public void DataTooLargeIsRefusedBeforeItIsRead(MultiTaskModelKind kind, Shape shape)
    {
        // The rows hold no features at all, so reading even one would fail in another way.
        const int Features = 1 << 20;
        var setup = new Setup(kind, shape);
        GroundMetric? metric = kind == MultiTaskModelKind.MultiTaskWasserstein ? GroundMetric.Grid(1024, 1024) : null;
        MultiTaskTrainer trainer = setup.Trainer(options =>
            (options as MultiTaskWassersteinOptions ?? new()).GroundMetric = metric
        );
        Close.Fails<ArgumentException>(
            () =>
                trainer.Fit(
                    setup.View(Enumerable.Range(0, 25_600).Select(_ => Rows[0] with { Features = [] }), Features)
                ),
            "100.0 GB",
            "limit"
        );
    }

    public sealed record KeyedRow(
        [property: VectorType(Setup.FeatureCount)] float[] Features,
        float Label,
        [property: KeyType(3)] byte Key
    );

    public sealed class Vector
    {
        [VectorType(Setup.FeatureCount)]
        public VBuffer<float> Features { get; set; }
    }
}
