using Microsoft.ML.OnnxRuntime;

namespace Mtw.Tests;

public class BinaryTests
{
    private const int Features = LabelledProblem.Features;

    private readonly Setup _setup = new(MultiTaskModelKind.Lasso, Shape.ByTask);

    public static TheoryData<MultiTaskModelKind> Kinds => Setup.Kinds;

    private MLContext Ml => _setup.Context;

    [Theory]
    [MemberData(nameof(Kinds))]
    public void UntunedModelsEvaluateSaveAndLoad(MultiTaskModelKind kind)
    {
        foreach (string? task in (string?[])[null, "Task"])
        {
            MultiTaskOptions options = Setup.OptionsFor(kind, null, LabelledProblem.Metric);
            (options.LabelColumnName, options.TaskColumnName, options.NumberOfFolds) = ("Answer", task, 3);
            var trainer = new MultiTaskBinaryTrainer(Ml, options);
            (IDataView training, IDataView test) = (View(0, task is null), View(1, task is null));
            MultiTaskTransformer fitted = trainer.Fit(training);
            IDataView scored = _setup.Reload(fitted).Transform(test);
            Assert.True(fitted.Model.Summary.Converged);
            Assert.Equal(
                ContractTests.Describe(ContractTests.ShapeOf(scored.Schema)),
                ContractTests.Describe(trainer.GetOutputSchema(ContractTests.ShapeOf(test.Schema)))
            );
            Assert.Equal(ModelDescription.Of(fitted, test), ModelDescription.Of(_setup.Reload(fitted), test));

            CalibratedBinaryClassificationMetrics metrics = Ml.BinaryClassification.Evaluate(scored, "Answer");
            Assert.InRange(metrics.AreaUnderRocCurve, 0.85, 1);
            Assert.InRange(metrics.LogLossReduction, 0.3, 1);

            float[] scores = [.. scored.GetColumn<float>("Score")];
            MultiTaskModelParameters model = fitted.Model;
            Close.Relative(
                test.GetColumn<float[]>("Features")
                    .Zip(test.GetColumn<int>("Task"), (x, own) =>
                        model.ProbabilityScale!.Value
                        * (
                            model.Biases[task is null ? 0 : own]
                            + Numbers.Multiply([x], model.GetWeights(task is null ? 0 : own))[0]
                        )
                    ),
                scores.Select(score => (double)score),
                1e-5
            );
            Close.Relative(
                scores.Select(score => 1 / (1 + MathF.Exp(-score))),
                scored.GetColumn<float>("Probability"),
                1e-6
            );
            Assert.Equal(scores.Select(score => score > 0), scored.GetColumn<bool>("PredictedLabel"));
        }
    }

    [Fact]
    public void TheShortOverloadsPassTheirSettingsOnAndCrossValidate()
    {
        var trainers = Ml.BinaryClassification.Trainers;
        (MultiTaskBinaryTrainer Trainer, MultiTaskPenalties Expected)[] pairs =
        [
            (
                trainers.MultiTaskWasserstein(
                    LabelledProblem.Metric,
                    "Answer",
                    "Features",
                    "Task",
                    "Weight",
                    0.02,
                    0.01,
                    0.08,
                    1
                ),
                new()
                {
                    L1Regularization = 0.02,
                    TransportRegularization = 0.01,
                    EntropyRegularization = 0.08,
                    MarginalRegularization = 1,
                    WeightUnit = 1,
                }
            ),
            (trainers.Lasso("Answer", "Features", "Task", "Weight", 0.02), new() { L1Regularization = 0.02 }),
            (trainers.GroupLasso("Answer", "Features", "Task", "Weight", 0.03), new() { GroupRegularization = 0.03 }),
            (
                trainers.DirtyModel("Answer", "Features", "Task", "Weight", 0.03, 0.02),
                new() { GroupRegularization = 0.03, L1Regularization = 0.02 }
            ),
            (
                trainers.MultiLevelLasso("Answer", "Features", "Task", "Weight", 0.03),
                new() { MultiLevelRegularization = 0.03 }
            ),
        ];
        Assert.All(pairs, pair =>
        {
            MultiTaskModelParameters model = pair.Trainer.Fit(View(0, false)).Model;
            Assert.Equal((pair.Expected, 3, 1), (model.Penalties, model.TaskNames.Count, model.ProbabilityScale));
            Assert.InRange(
                Ml.BinaryClassification.CrossValidate(View(0, false), pair.Trainer, 3, "Answer")
                    .Average(fold => fold.Metrics.AreaUnderRocCurve),
                0.8,
                1
            );
        });
    }

    [Fact]
    public void OneTaskExportsToOnnx()
    {
        float[][] rows = [.. View(0, true).GetColumn<float[]>("Features")];
        ITransformer model = _setup.Reload(
            Ml.BinaryClassification.Trainers.Lasso("Answer", l1Regularization: 0.01).Fit(View(0, true))
        );
        IDataView data = Views.Load(Ml, Array.ConvertAll(rows, row => new OnnxTests.Unlabelled(row)), Features);
        using var stream = new MemoryStream();
        Ml.Model.ConvertToOnnx(model, data, stream);
        using var session = new InferenceSession(stream.ToArray());
        using var input = OrtValue.CreateTensorValueFromMemory(
            rows.SelectMany(row => row).ToArray(),
            [rows.Length, Features]
        );
        using var options = new RunOptions();
        using var outputs = session.Run(
            options,
            ["Features"],
            [input],
            ["Score.output", "Probability.output", "PredictedLabel.output"]
        );
        IDataView scored = model.Transform(data);
        Close.Relative(scored.GetColumn<float>("Score"), outputs[0].GetTensorDataAsSpan<float>().ToArray(), 1e-5);
        Close.Relative(scored.GetColumn<float>("Probability"), outputs[1].GetTensorDataAsSpan<float>().ToArray(), 1e-5);
        Assert.Equal(scored.GetColumn<bool>("PredictedLabel"), outputs[2].GetTensorDataAsSpan<bool>().ToArray());
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void ATaskThatAlwaysSaysNoTrainsButDataThatAlwaysDoIsRefused(MultiTaskModelKind kind)
    {
        MultiTaskOptions options = Setup.OptionsFor(kind, 0.03, LabelledProblem.Metric);
        (options.LabelColumnName, options.TaskColumnName) = ("Answer", "Task");
        LabelledProblem.Example[] rows = new LabelledProblem(0, "binary", 100).Rows;
        IDataView Load(Func<LabelledProblem.Example, bool> answer) =>
            Views.Load(Ml, Array.ConvertAll(rows, row => row with { Answer = answer(row) }), Features);
        MultiTaskTransformer model = new MultiTaskBinaryTrainer(Ml, options).Fit(
            Load(row => row.Answer && row.Task > 0)
        );
        Assert.True(model.Model.Summary.Converged);
        Assert.All(
            model.Transform(Load(_ => false)).GetColumn<float>("Probability").Where((_, row) => rows[row].Task == 0),
            probability => Assert.InRange(probability, 1e-4, 0.1)
        );

        Close.Fails<ArgumentException>(
            () => new MultiTaskBinaryTrainer(Ml, options).Fit(Load(_ => false)),
            "single class",
            "Answer"
        );
        options.LabelColumnName = "Label";
        Close.Fails<ArgumentException>(
            () => new MultiTaskBinaryTrainer(Ml, options).Fit(Load(_ => false)),
            "Boolean",
            "ConvertType"
        );
    }

    private IDataView View(int seed, bool oneTask) =>
        Views.Load(
            Ml,
            Array.ConvertAll(new LabelledProblem(seed, "binary", 600).Rows, row =>
                oneTask ? row with { Answer = row.Targets[0] > 0 } : row
            ),
            Features
        );
}
