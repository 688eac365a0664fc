namespace Mtw.Tests;

/// <summary>The trainers among ML.NET's own components.</summary>
public class CatalogTests
{
    private readonly Setup _setup = new(MultiTaskModelKind.MultiTaskWasserstein, Shape.Classes);

    private MLContext Ml => _setup.Context;

    [Fact]
    public void TheShortOverloadsPassTheirSettingsOn()
    {
        var (regression, classes) = (Ml.Regression.Trainers, Ml.MulticlassClassification.Trainers);
        GroundMetric grid = GroundMetric.Grid(3, 4);
        (MultiTaskTrainer Long, MultiTaskTrainer Classes)[] trainers =
        [
            (
                regression.MultiTaskWasserstein(grid, "Label", "Features", "Task", "Weight", 0.05, 0.03, 0.08, 1),
                classes.MultiTaskWasserstein(grid, "Class", "Features", "Weight", 0.05, 0.03, 0.08, 1)
            ),
            (
                regression.Lasso("Label", "Features", "Task", "Weight", 0.05),
                classes.Lasso("Class", "Features", "Weight", 0.05)
            ),
            (
                regression.GroupLasso("Label", "Features", "Task", "Weight", 0.05),
                classes.GroupLasso("Class", "Features", "Weight", 0.05)
            ),
            (
                regression.DirtyModel("Label", "Features", "Task", "Weight", 0.065, 0.05),
                classes.DirtyModel("Class", "Features", "Weight", 0.065, 0.05)
            ),
            (
                regression.MultiLevelLasso("Label", "Features", "Task", "Weight", 0.025),
                classes.MultiLevelLasso("Class", "Features", "Weight", 0.025)
            ),
        ];
        Row[] rows = [.. Setup.Rows().Select((row, index) => row with { Weight = 1 + (index % 4) })];

        // No two penalties are equal, so a pair that is passed in the wrong order shows.
        MultiTaskPenalties[] expected =
        [
            new()
            {
                L1Regularization = 0.05,
                TransportRegularization = 0.03,
                EntropyRegularization = 0.08,
                MarginalRegularization = 1,
                WeightUnit = 1,
            },
            new() { L1Regularization = 0.05 },
            new() { GroupRegularization = 0.05 },
            new() { GroupRegularization = 0.065, L1Regularization = 0.05 },
            new() { MultiLevelRegularization = 0.025 },
        ];
        foreach (
            (MultiTaskModelKind kind, var pair, MultiTaskPenalties penalties) in Setup.PenalizedKinds.Zip(
                trainers,
                expected
            )
        )
        {
            foreach (
                (Shape shape, MultiTaskTrainer trainer) in new[]
                {
                    (Shape.ByTask, pair.Long),
                    (Shape.Classes, pair.Classes),
                }
            )
            {
                MultiTaskModelParameters model = trainer.Fit(_setup.View(rows)).Model;
                Assert.Equal(penalties, model.Penalties);
                Close.Models(
                    new Setup(kind, shape).Fit(rows, options => options.Candidates = [penalties]).Model,
                    model,
                    1e-3
                );
            }
        }
    }

    [Fact]
    public void AClassifierEvaluatesAndPredictsByName()
    {
        Row[] rows = Setup.Rows(count: 150);
        Digit[] images = Array.ConvertAll(rows, row => new Digit(row.Features, row.Class));
        IDataView data = Views.Load(Ml, images, Setup.FeatureCount);
        var pipeline = Ml
            .Transforms.Conversion.MapValueToKey("Label")
            .Append(
                Ml.MulticlassClassification.Trainers.MultiTaskWasserstein(
                    GroundMetric.Grid(3, 4),
                    l1Regularization: 0.02,
                    transportRegularization: 0.02,
                    entropyRegularization: 0.05,
                    marginalRegularization: 1
                )
            )
            .Append(Ml.Transforms.Conversion.MapKeyToValue("PredictedLabel"));
        ITransformer model = _setup.Reload(pipeline.Fit(data));

        MulticlassClassificationMetrics metrics = Ml.MulticlassClassification.Evaluate(model.Transform(data));
        Assert.InRange(metrics.MicroAccuracy, 0.85, 1);
        Assert.All(Setup.Names, name =>
            Assert.Contains(name, metrics.ConfusionMatrix.GetFormattedConfusionTable(), StringComparison.Ordinal)
        );
        using var engine = Ml.Model.CreatePredictionEngine<Digit, Prediction>(
            model,
            inputSchemaDefinition: Views.Define<Digit>(Setup.FeatureCount)
        );
        Assert.Equal(
            metrics.MicroAccuracy,
            images.Average(image => engine.Predict(image).PredictedLabel == image.Label ? 1.0 : 0),
            1e-9
        );
        Assert.InRange(
            Ml.MulticlassClassification.CrossValidate(data, pipeline, numberOfFolds: 3)
                .Average(fold => fold.Metrics.MicroAccuracy),
            0.75,
            1
        );
    }

    [Fact]
    public void ALongModelCrossValidatesAndRanksItsFeatures()
    {
        IDataView data = _setup.View(Setup.Rows(count: 240));
        MultiTaskRegressionTrainer trainer = Ml.Regression.Trainers.GroupLasso(
            taskColumnName: "Task",
            groupRegularization: 0.05
        );
        Assert.All(Ml.Regression.CrossValidate(data, trainer, numberOfFolds: 3), fold =>
            Assert.InRange(fold.Metrics.RSquared, 0.95, 1)
        );

        var importance = Ml.Regression.PermutationFeatureImportance(trainer.Fit(data), data);
        Assert.Equal(
            [1, 5, 6, 7],
            Enumerable
                .Range(0, Setup.FeatureCount)
                .OrderBy(feature => importance[feature].RSquared.Mean)
                .Take(4)
                .Order()
        );
    }

    [Fact]
    public void WithNoTaskColumnTheLassoIsASingleRegression()
    {
        IDataView data = Views.ByTask(Ml, [Orthogonal.Design], [Orthogonal.A]);
        ITransformer model = _setup.Reload(
            Ml.Transforms.CopyColumns("Copy", "Features")
                .Append(Ml.Regression.Trainers.Lasso(l1Regularization: 1))
                .Fit(data)
        );
        Assert.Equal([2, 2, -2, -2], ModelDescription.Scores(model, data));
        Assert.Equal(1.25, Ml.Regression.Evaluate(model.Transform(data)).MeanSquaredError, 1e-6);
        Assert.Equal(["Label"], MultiTaskModelParameters.From(model).TaskNames);
    }

    [Theory]
    [InlineData(null, TrainingStage.Selection)]
    [InlineData(0.05, TrainingStage.Calibration)]
    public void ProgressReachesTheListenerAndTheLog(double? strength, TrainingStage first)
    {
        var reports = new List<TrainingProgress>();
        var messages = new List<string>();
        Ml.Log += (_, message) => messages.Add(message.RawMessage);
        MultiTaskModelParameters model = _setup
            .Fit(Setup.Rows(), options => options.Progress = new Listener(reports.Add), strength)
            .Model;

        Assert.Equal([first, TrainingStage.Fitting], reports.Select(report => report.Stage).Distinct());
        foreach (IGrouping<TrainingStage, TrainingProgress> stage in reports.GroupBy(report => report.Stage))
        {
            Assert.Equal(
                stage.Select(report => report.CompletedFits).Order(),
                stage.Select(report => report.CompletedFits)
            );
            Assert.Equal(stage.Last().TotalFits, stage.Last().CompletedFits);
        }

        Assert.Equal(model.Summary.DualityGap, reports[^1].DualityGap);
        Assert.Contains(messages, message => message.StartsWith($"{first}:", StringComparison.Ordinal));
        Assert.Contains(messages, message => message.StartsWith("Converged", StringComparison.Ordinal));
    }

    [Fact]
    public void CudaThatIsAbsentFallsBackOnlyIfAllowed()
    {
        MultiTaskTrainer trainer = _setup.Trainer();
        (Ml.GpuDeviceId, Ml.FallbackToCpu) = (99, false);
        Close.Fails<InvalidOperationException>(
            () => trainer.Fit(_setup.View(Setup.Rows())),
            "CUDA device 99",
            "FallbackToCpu"
        );
        Ml.FallbackToCpu = true;
        Assert.True(trainer.Fit(_setup.View(Setup.Rows())).Model.Summary.Converged);
        Assert.Contains("CPU", Assert.Single(_setup.Warnings), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(Shape.ByTask)]
    [InlineData(Shape.Wide)]
    [InlineData(Shape.Classes)]
    public void ScoringAllocatesNothingForEachRow(Shape shape)
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, shape);
        IDataView scored = setup
            .Reload(setup.Fit(Setup.Rows()))
            .Transform(setup.View(Enumerable.Repeat(Setup.Rows(count: 100), 1000).SelectMany(rows => rows)));
        using DataViewRowCursor cursor = scored.GetRowCursor([scored.Schema["Score"]]);
        (float scalar, VBuffer<float> vector) = (0, default);
        ValueGetter<float>? getScalar = shape == Shape.ByTask ? cursor.GetGetter<float>(scored.Schema["Score"]) : null;
        ValueGetter<VBuffer<float>>? getVector = getScalar is null
            ? cursor.GetGetter<VBuffer<float>>(scored.Schema["Score"])
            : null;
        long before = 0;
        while (cursor.MoveNext())
        {
            getScalar?.Invoke(ref scalar);
            getVector?.Invoke(ref vector);
            before = cursor.Position == 0 ? GC.GetAllocatedBytesForCurrentThread() : before;
        }

        // The smallest object has 24 bytes, and there are 100,000 rows.
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 8 * 100_000);
    }

    public sealed class Prediction
    {
        public string PredictedLabel { get; set; } = "";
    }
}
