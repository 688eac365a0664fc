using Microsoft.Data.Analysis;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.ML;

namespace Mtw.Tests;

/// <summary>What users of ML.NET's own trainers expect to work.</summary>
public sealed class EcosystemTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();
    private readonly Setup _setup = new(MultiTaskModelKind.Lasso, Shape.ClassesByTask);

    private MLContext Ml => _setup.Context;

    [Theory]
    [InlineData(null, 0)]
    [InlineData(null, 1e5)]
    [InlineData("Task", 0)]
    public void AChangedThresholdDecidesAndIsSaved(string? task, float offset)
    {
        IDataView data = Answers(offset);
        MultiTaskTransformer fitted = Ml
            .BinaryClassification.Trainers.Lasso("Answer", taskColumnName: task, l1Regularization: 0.02)
            .Fit(data);
        float[] scores = [.. fitted.Transform(data).GetColumn<float>("Score")];
        Assert.Contains(scores, score => score is > 0 and < 0.7f);
        foreach (MultiTaskTransformer model in new[] { fitted, MultiTaskTransformer.From(_setup.Reload(fitted)) })
        {
            MultiTaskTransformer changed = Ml.BinaryClassification.ChangeModelThreshold(model, 0.7f);
            Assert.All([changed, _setup.Reload(changed)], own =>
            {
                Assert.Equal(scores, own.Transform(data).GetColumn<float>("Score"));
                Assert.Equal(
                    scores.Select(score => score > 0.7f),
                    own.Transform(data).GetColumn<bool>("PredictedLabel")
                );
                Assert.Equal(fitted.Model.AllWeights(), MultiTaskModelParameters.From(own).AllWeights());
            });
            Assert.Equal(scores.Select(score => score > 0), model.Transform(data).GetColumn<bool>("PredictedLabel"));
        }

        Close.Fails<ArgumentException>(
            () => Ml.BinaryClassification.ChangeModelThreshold(_setup.Fit(Setup.Rows()), 1),
            "Boolean label"
        );
    }

    [Fact]
    public void BinaryMetricsAreMlNetsOwnOnEachTasksRows()
    {
        IDataView scored = Ml
            .BinaryClassification.Trainers.Lasso("Answer", taskColumnName: "Task", l1Regularization: 0.1)
            .Fit(Answers())
            .Transform(Answers());
        IReadOnlyList<BinaryTaskMetrics> metrics = Ml.BinaryClassification.EvaluateByTask(
            scored,
            "Answer",
            taskColumnName: "Task"
        );
        Assert.Equal(["0", "1", "2"], metrics.Select(task => task.TaskName));
        Assert.All(metrics, (task, index) =>
        {
            IDataView rows = Ml.Data.FilterByCustomPredicate<TaskId>(scored, row => row.Task != index);
            CalibratedBinaryClassificationMetrics own = Ml.BinaryClassification.Evaluate(rows, "Answer");
            Close.Absolute(
                [
                    own.Accuracy,
                    own.AreaUnderRocCurve,
                    own.F1Score,
                    own.PositivePrecision,
                    own.PositiveRecall,
                    own.LogLoss,
                ],
                [
                    task.Accuracy,
                    task.AreaUnderRocCurve,
                    task.F1Score,
                    task.PositivePrecision,
                    task.PositiveRecall,
                    task.LogLoss,
                ],
                1e-6
            );
        });
        BinaryTaskMetrics alike = Ml.BinaryClassification.EvaluateByTask(scored, "Answer", taskColumnName: "Answer")[0];
        Assert.Equal((double.NaN, true), (alike.AreaUnderRocCurve, alike.Accuracy > 0.5));
        Close.Fails<ArgumentException>(
            () => Ml.BinaryClassification.EvaluateByTask(Answers(), "Answer"),
            "'Score'",
            "Transform"
        );
    }

    [Fact]
    public void MulticlassMetricsAreMlNetsOwnOnEachTasksRows()
    {
        IDataView data = Ml.Transforms.Conversion.MapValueToKey("Key", "Class").Fit(Answers()).Transform(Answers());
        IDataView scored = Ml
            .MulticlassClassification.Trainers.Lasso(
                new LassoOptions
                {
                    LabelColumnName = "Key",
                    TaskColumnName = "Task",
                    L1Regularization = 0.1,
                }
            )
            .Fit(data)
            .Transform(data);
        IReadOnlyList<MulticlassTaskMetrics> metrics = Ml.MulticlassClassification.EvaluateByTask(
            scored,
            "Key",
            taskColumnName: "Task"
        );
        Assert.Equal(120, metrics.Sum(task => task.RowCount));
        Assert.All(metrics, (task, index) =>
        {
            IDataView rows = Ml.Data.FilterByCustomPredicate<TaskId>(scored, row => row.Task != index);
            MulticlassClassificationMetrics own = Ml.MulticlassClassification.Evaluate(rows, "Key");
            Close.Absolute(
                [own.MicroAccuracy, own.MacroAccuracy, own.LogLoss],
                [task.MicroAccuracy, task.MacroAccuracy, task.LogLoss],
                1e-6
            );
        });
    }

    [Fact]
    public void AModelFromADataFrameNamesItsWeightsAndScoresThroughAPool()
    {
        var random = new Random(0);
        Plot[] rows = Numbers.Make(80, row => new Plot
        {
            Farm = row % 2 == 0 ? "east" : "west",
            Rain = random.NextSingle(),
            Sun = random.NextSingle(),
        });
        float YieldOf(Plot plot) => plot.Farm == "east" ? 3 * plot.Rain : 2 * plot.Sun;
        var frame = new DataFrame(
            new StringDataFrameColumn("Farm", rows.Select(row => row.Farm)),
            new SingleDataFrameColumn("Rain", rows.Select(row => row.Rain)),
            new SingleDataFrameColumn("Sun", rows.Select(row => row.Sun)),
            new SingleDataFrameColumn("Label", rows.Select(YieldOf))
        );
        ITransformer model = Ml
            .Transforms.Concatenate("Features", "Rain", "Sun", "Rain")
            .Append(Ml.Regression.Trainers.Lasso(taskColumnName: "Farm", l1Regularization: 1e-5))
            .Fit(frame);
        Ml.Model.Save(model, ((IDataView)frame).Schema, _folder["model.zip"]);

        using ServiceProvider services = new ServiceCollection()
            .AddLogging()
            .AddPredictionEnginePool<Plot, Yield>()
            .FromFile(_folder["model.zip"])
            .Services.BuildServiceProvider();
        var pool = services.GetRequiredService<PredictionEnginePool<Plot, Yield>>();
        Close.Absolute(
            rows.Select(row => (double)YieldOf(row)),
            rows.AsParallel().AsOrdered().Select(row => (double)pool.Predict(row).Score),
            1e-3
        );

        MultiTaskModelParameters loaded = MultiTaskModelParameters.From(pool.GetModel());
        Assert.Equal(["Rain", "Sun", "Rain#2"], loaded.FeatureNames);
        Assert.Equal(2, loaded.GetWeightsByName(1)["Sun"], 1e-3);
        Assert.Equal("11", _setup.Fit(Setup.Rows()).Model.GetWeightsByName(0, output: 2).Keys.Last());
    }

    public void Dispose() => _folder.Dispose();

    private IDataView Answers(float offset = 0) =>
        Views.Load(
            Ml,
            Array.ConvertAll(new LabelledProblem(0, "binary", 120).Rows, row =>
                row with
                {
                    Features = [.. row.Features.Select(value => value + offset)],
                }
            ),
            LabelledProblem.Features
        );

    public sealed class TaskId
    {
        public int Task { get; set; }
    }

    public sealed class Plot
    {
        public string Farm { get; set; } = "";

        public float Rain { get; set; }

        public float Sun { get; set; }
    }

    public sealed class Yield
    {
        public float Score { get; set; }
    }
}
