namespace Mtw.Tests;

/// <summary>ML.NET's two ways to explain a model, on trained and on loaded ones.</summary>
public class ExplainabilityTests
{
    public static TheoryData<MultiTaskModelKind, Shape> All => Setup.All;

    [Theory]
    [InlineData("regression")]
    [InlineData("far from zero")]
    [InlineData("long")]
    [InlineData("binary")]
    [InlineData("classes")]
    public void PermutationImportanceTakesAWholePipeline(string shape)
    {
        MLContext ml = Contexts.Create(0);
        var random = new Random(0);
        IDataView data = ml.Data.LoadFromEnumerable(Numbers.Make(120, index =>
            {
                float used = (float)random.NextGaussian();
                return new Input(
                    (float)random.NextGaussian(),
                    used + (shape == "far from zero" ? 10_000 : 0),
                    used,
                    used > 0,
                    $"{Math.Round(Math.Clamp(used, -1, 1))}",
                    index % 2
                );
            }));
        IEstimator<ITransformer> trainer = shape switch
        {
            "binary" => ml.BinaryClassification.Trainers.Lasso(
                labelColumnName: "IsHigh",
                featureColumnName: "X",
                l1Regularization: 0.01
            ),
            "classes" => ml.MulticlassClassification.Trainers.Lasso(
                labelColumnName: "Class",
                featureColumnName: "X",
                l1Regularization: 0.01
            ),
            _ => ml.Regression.Trainers.Lasso(
                featureColumnName: "X",
                taskColumnName: shape == "long" ? "Task" : null,
                l1Regularization: 0.01
            ),
        };
        TransformerChain<ITransformer> trained = ml
            .Transforms.Concatenate("X", "Idle", "Used")
            .Append(ml.Transforms.Conversion.MapValueToKey("Class"))
            .Append(trainer)
            .Fit(data);
        IDataView transformed = trained.Transform(data);
        double[] Losses(ITransformer model) =>
            [
                .. (
                    shape switch
                    {
                        "binary" => ml
                            .BinaryClassification.PermutationFeatureImportanceNonCalibrated(
                                model,
                                transformed,
                                "IsHigh"
                            )
                            .Select(pair => (pair.Key, -pair.Value.Accuracy.Mean)),
                        "classes" => ml
                            .MulticlassClassification.PermutationFeatureImportance(model, transformed, "Class")
                            .Select(pair => (pair.Key, -pair.Value.MicroAccuracy.Mean)),
                        _ => ml
                            .Regression.PermutationFeatureImportance(model, transformed)
                            .Select(pair => (pair.Key, -pair.Value.RSquared.Mean)),
                    }
                )
                    .Order()
                    .Select(pair => pair.Item2),
            ];

        // A model that is saved as several steps must be picked out after loading. Saving twice must lose nothing.
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.ByTask);
        ITransformer loaded = setup.Reload(setup.Reload(trained));
        ITransformer[] models =
        [
            trained,
            MultiTaskTransformer.From(loaded),
            .. shape is "long" or "far from zero" ? Array.Empty<ITransformer>() : [loaded],
        ];
        Assert.All(models, model => Assert.True(Losses(model) is [< 0.05, > 0.2]));
    }

    [Theory]
    [MemberData(nameof(All))]
    public void ContributionsAreFeaturesTimesWeights(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        Row[] rows = Setup.Rows();
        IDataView data = setup.View(rows);
        MultiTaskTransformer trained = setup.Fit(rows);
        int? task = shape.HasTasks() ? null : 2;
        int? slot = shape.Responses() > 3 ? 1 : null;
        IEnumerable<double> expected = rows.SelectMany(
            (row, index) =>
                row.Features.Zip(trained.Model.GetWeights(task ?? index % 3, slot ?? 0), (value, weight) =>
                    value * weight * (trained.Model.ProbabilityScale ?? 1)
                )
        );
        foreach (MultiTaskTransformer model in new[] { trained, MultiTaskTransformer.From(setup.Reload(trained)) })
        {
            TransformsCatalog transforms = setup.Context.Transforms;
            ITransformer explained = model.Append(
                slot is int own
                    ? transforms
                        .CalculateFeatureContribution(model, model.Model.OutputNames[own], 12, 12, normalize: false)
                        .Fit(data)
                    : transforms.CalculateFeatureContribution(model, 12, 12, normalize: false, task).Fit(data)
            );
            foreach (ITransformer chain in new[] { explained, setup.Reload(explained) })
            {
                IDataView output = chain.Transform(data);
                Close.Relative(
                    expected,
                    output
                        .GetColumn<float[]>("FeatureContributions")
                        .SelectMany(row => row)
                        .Select(value => (double)value),
                    1e-6
                );
                Assert.Equal(rows.Select(row => row.Features), output.GetColumn<float[]>("Features"));
                Assert.Equal(setup.Scores(trained, rows), setup.Scores(MultiTaskTransformer.From(chain), rows));
            }
        }
    }

    [Fact]
    public void ContributionsAreTrimmedAndScaledAndSeveralTasksNeedAChoice()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.Wide);
        IDataView data = setup.View([Setup.Rows()[0] with { Features = Numbers.Make(Setup.FeatureCount, _ => 1f) }]);
        MultiTaskTransformer model = setup.Fit(Setup.Rows());
        Close.Relative(
            Numbers.Make(Setup.FeatureCount, feature => feature == 6 ? 1f : 0),
            setup
                .Context.Transforms.CalculateFeatureContribution(model, 1, 0, task: 1)
                .Fit(data)
                .Transform(data)
                .GetColumn<float[]>("FeatureContributions")
                .Single(),
            1e-6
        );
        Close.Fails<ArgumentException>(
            () => setup.Context.Transforms.CalculateFeatureContribution(model),
            "task",
            "3 tasks"
        );
    }

    public sealed record Input(float Idle, float Used, float Label, bool IsHigh, string Class, int Task);
}
