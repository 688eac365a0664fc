using Benchmarks;

namespace Mtw.Tests;

/// <summary>A task column beside a key or a vector label.</summary>
public class TasksWithOutputsTests
{
    private static readonly Row[] Rows = Setup.Rows(count: 100);

    [Theory]
    [InlineData(MultiTaskModelKind.Lasso, false)]
    [InlineData(MultiTaskModelKind.MultiTaskWasserstein, false)]
    [InlineData(MultiTaskModelKind.MultiTaskWasserstein, true)]
    public void EachOutputIsTheLongProblemOfItsOwnLabels(MultiTaskModelKind kind, bool pooled)
    {
        Row[] rows =
        [
            .. Rows.Select(
                (row, index) =>
                    !pooled && index % 9 == 0 ? row with { Targets = [float.NaN, .. row.Targets[1..]] } : row
            ),
        ];
        void Adjust(MultiTaskOptions options) =>
            options.Candidates = pooled
                ?
                [
                    new()
                    {
                        BackgroundRegularization = 2,
                        CommonBackgroundRegularization = 1,
                        BiasRegularization = 0.1,
                    },
                ]
                : null;

        MultiTaskModelParameters together = new Setup(kind, Shape.WideByTask).Fit(rows, Adjust).Model;
        Assert.Equal(Setup.Names, together.TaskNames);
        Assert.Equal(["0", "1", "2"], together.OutputNames);
        for (int output = 0; output < 3; output++)
        {
            MultiTaskModelParameters apart = new Setup(kind, Shape.ByTask)
                .Fit(rows.Select(row => row with { Label = row.Targets[output] }), Adjust)
                .Model;
            Close.Relative(
                apart.AllWeights(),
                Enumerable.Range(0, 3).SelectMany(task => together.GetWeights(task, output)),
                1e-5
            );
            Close.Relative(apart.Biases, Numbers.Make(3, task => together.GetBias(task, output)), 1e-5);
            Close.Absolute(apart.NegativeBarycenter ?? [0], together.GetNegativeBarycenter(output) ?? [0], 1e-5);
        }
    }

    [Theory]
    [InlineData(MultiTaskLoss.Squared)]
    [InlineData(MultiTaskLoss.Logistic)]
    [InlineData(MultiTaskLoss.Multinomial)]
    public void EachTaskOfALassoIsTheClassifierOfItsOwnRows(MultiTaskLoss loss)
    {
        MultiTaskModelParameters together = new Setup(MultiTaskModelKind.Lasso, Shape.ClassesByTask)
            .Fit(Rows, options => options.Loss = loss)
            .Model;
        for (int task = 0; task < 3; task++)
        {
            MultiTaskModelParameters apart = new Setup(MultiTaskModelKind.Lasso, Shape.Classes)
                .Fit(Rows.Where(row => row.Task == Setup.Names[task]), options => options.Loss = loss)
                .Model;
            Close.Relative(
                apart.AllWeights(),
                Enumerable.Range(0, 3).SelectMany(output => together.GetWeights(task, output)),
                1e-5
            );
            Close.Absolute(apart.Biases, Numbers.Make(3, output => together.GetBias(task, output)), 1e-5);
        }
    }

    [Theory]
    [InlineData(MultiTaskModelKind.GroupLasso)]
    [InlineData(MultiTaskModelKind.DirtyModel)]
    [InlineData(MultiTaskModelKind.MultiLevelLasso)]
    public void ANormRunsOverAllTasksAndOutputsAsIfEachPairWereATask(MultiTaskModelKind kind) =>
        Close.Models(
            new Setup(kind, Shape.ByTask)
                .Fit(
                    Rows.SelectMany(row =>
                        row.Targets.Select((label, output) => row with { Task = $"{row.Task} {output}", Label = label })
                    )
                )
                .Model,
            new Setup(kind, Shape.WideByTask).Fit(Rows).Model
        );

    [Theory]
    [InlineData(MultiTaskLoss.Squared)]
    [InlineData(MultiTaskLoss.Logistic)]
    [InlineData(MultiTaskLoss.Multinomial)]
    public void ATaskMayLackAClassOrHaveOnlyOne(MultiTaskLoss loss)
    {
        var setup = new Setup(MultiTaskModelKind.MultiTaskWasserstein, Shape.ClassesByTask);
        Row[] rows =
        [
            .. Rows.Where(row =>
                row.Task == Setup.Names[0]
                    ? row.Class != Setup.Names[2]
                    : row.Task == Setup.Names[2] || row.Class == Setup.Names[1]
            ),
        ];
        MultiTaskTransformer model = setup.Fit(rows, options =>
            (options.Loss, options.ConvergenceTolerance) = (loss, 1e-10)
        );
        Assert.True(model.Model.Summary.Converged);
        Assert.Empty(setup.Warnings);
        Assert.All(rows.Zip(setup.Scores(model, rows).Chunk(3)), pair =>
        {
            Assert.Equal(1, pair.Second.Sum(), 1e-5);
            Assert.True(pair.First.Task != Setup.Names[0] || pair.Second[2] < 0.4);
            Assert.True(pair.First.Task != Setup.Names[1] || pair.Second[1] > 0.8);
        });
    }

    [Fact]
    public void ATaskThatLacksATargetGetsAWarningAndItsPeersMean()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.WideByTask);
        Row[] rows =
        [
            .. Rows.Select(row =>
                row with
                {
                    Targets = [row.Task == Setup.Names[1] ? float.NaN : 100 + row.Targets[0], .. row.Targets[1..]],
                }
            ),
        ];
        MultiTaskModelParameters model = setup.Fit(rows).Model;
        Assert.Contains($"Task '{Setup.Names[1]}' has no label for '0'", Assert.Single(setup.Warnings));
        Assert.InRange(model.GetBias(1, 0), 100, 102);
        Assert.All(model.GetWeights(1, 0), weight => Assert.Equal(0, weight));
    }

    [Theory]
    [InlineData(Shape.WideByTask)]
    [InlineData(Shape.ClassesByTask)]
    public void AnUnseenTaskIsNaNOrTheMeanOfTheOthers(Shape shape)
    {
        var setup = new Setup(MultiTaskModelKind.GroupLasso, shape);
        Row[] stranger = [Rows[0] with { Task = "new" }];
        MultiTaskTransformer plain = setup.Fit(Rows);
        Assert.Equal([float.NaN, float.NaN, float.NaN], setup.Scores(plain, stranger));
        Assert.Contains("'new'", Assert.Single(setup.Warnings));
        Assert.True(
            !shape.HasClasses() || plain.Transform(setup.View(stranger)).GetColumn<uint>("PredictedLabel").Single() == 0
        );

        MultiTaskTransformer model = setup.Fit(Rows, options => options.ScoreUnseenTasks = true);
        float[][] logits = [.. setup.Scores(model.Model.ToWideTransformer(), stranger).Chunk(3)];
        float[] means = Numbers.Make(3, output => logits.Average(own => own[output]));
        Close.Relative(
            shape.HasClasses() ? means.Select(logit => 1 / means.Sum(other => MathF.Exp(other - logit))) : means,
            setup.Scores(setup.Reload(model), stranger),
            1e-5
        );
    }

    [Fact]
    public void CrossValidationThePredictedLabelAndTheImportanceOfFeaturesWork()
    {
        var setup = new Setup(MultiTaskModelKind.GroupLasso, Shape.ClassesByTask);
        MLContext ml = setup.Context;
        IDataView data = setup.View(Setup.Rows(count: 300));
        var pipeline = ml.MulticlassClassification.Trainers.GroupLasso(
            "Class",
            taskColumnName: "Task",
            groupRegularization: 0.05
        );
        Assert.All(ml.MulticlassClassification.CrossValidate(data, pipeline, 3, "Class"), fold =>
            Assert.InRange(fold.Metrics.MicroAccuracy, 0.75, 1)
        );

        ITransformer loaded = setup.Reload(
            pipeline.Append(ml.Transforms.Conversion.MapKeyToValue("Answer", "PredictedLabel")).Fit(data)
        );
        Assert.Equal(
            Setup.Names,
            loaded.Transform(data).GetColumn<string>("Answer").Distinct().Order(StringComparer.Ordinal)
        );
        var importance = ml.MulticlassClassification.PermutationFeatureImportance(
            MultiTaskTransformer.From(loaded),
            data,
            "Class",
            permutationCount: 1
        );
        Assert.Equal(
            [5, 6, 7],
            Enumerable.Range(0, 12).OrderBy(slot => importance[slot].MicroAccuracy.Mean).Take(3).Order()
        );
    }

    [Theory]
    [InlineData(Shape.WideByTask)]
    [InlineData(Shape.ClassesByTask)]
    public void ContributionsAreToANamedOutputOrThePredictedClass(Shape shape)
    {
        var setup = new Setup(MultiTaskModelKind.DirtyModel, shape);
        MultiTaskTransformer step = MultiTaskTransformer.From(setup.Reload(setup.Fit(Rows)));
        MultiTaskModelParameters model = step.Model;
        IDataView data = setup.View(Rows);
        TransformsCatalog transforms = setup.Context.Transforms;
        void Check(IEstimator<ITransformer> explain, Func<int, IReadOnlyList<double>> weightsOfRow) =>
            Close.Relative(
                Rows.SelectMany(
                    (row, index) =>
                        row.Features.Zip(weightsOfRow(index), (x, weight) =>
                            (float)(x * weight * (model.ProbabilityScale ?? 1))
                        )
                ),
                explain.Fit(data).Transform(data).GetColumn<float[]>("FeatureContributions").SelectMany(row => row),
                1e-5
            );

        Check(transforms.CalculateFeatureContribution(step, model.OutputNames[1], 12, 12, false), row =>
            model.GetWeights(row % 3, 1)
        );
        Check(transforms.CalculateFeatureContribution(step, model.OutputNames[2], 12, 12, false, task: 1), _ =>
            model.GetWeights(1, 2)
        );
        Close.Fails<ArgumentException>(() => transforms.CalculateFeatureContribution(step, task: 1), "output:");
        Close.Fails<ArgumentException>(
            () => transforms.CalculateFeatureContribution(step, "none"),
            model.OutputNames[0]
        );
        if (shape.HasClasses())
        {
            uint[] predicted = [.. step.Transform(data).GetColumn<uint>("PredictedLabel")];
            Check(transforms.CalculateFeatureContribution(step, 12, 12, false), row =>
                model.GetWeights(row % 3, (int)predicted[row] - 1)
            );
        }
    }

    [Fact]
    public void MetricsAreForEachTaskAndOutput()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.WideByTask);
        MultiTaskTransformer model = setup.Fit(Rows);
        IReadOnlyList<TaskMetrics> metrics = setup.Context.Regression.EvaluateByTask(
            model.Transform(setup.View(Rows)),
            "Targets",
            taskColumnName: "Task"
        );
        Assert.Equal(
            from task in Setup.Names
            from output in "012"
            select (task, (string?)$"{output}"),
            metrics.Select(own => (own.TaskName, own.OutputName))
        );
        double expected = Rows.Zip(setup.Scores(model, Rows).Chunk(3))
            .Where(pair => pair.First.Task == Setup.Names[1])
            .Average(pair => Math.Abs(pair.First.Targets[2] - pair.Second[2]));
        Assert.Equal(expected, metrics[5].MeanAbsoluteError, 1e-6);
    }

    [Fact]
    public void AnIndexOfTheWrongKindIsNamed()
    {
        MultiTaskModelParameters several = new Setup(MultiTaskModelKind.Lasso, Shape.WideByTask).Fit(Rows).Model;
        Close.Fails<InvalidOperationException>(() => several.GetWeights(0), "3 outputs", "GetWeights(task, output)");
        Close.Fails<ArgumentOutOfRangeException>(() => several.GetWeights(0, 3), "output", "0 to 2");

        MultiTaskModelParameters wide = new Setup(MultiTaskModelKind.Lasso, Shape.Wide).Fit(Rows).Model;
        Assert.Empty(wide.OutputNames);
        Assert.Equal(Enumerable.Range(0, 3).Select(wide.GetWeights), Numbers.Make(3, task => wide.GetWeights(task, 0)));
        Close.Fails<ArgumentOutOfRangeException>(() => wide.GetWeights(0, 1), "one output for each of its TaskNames");
    }

    [SkippableFact]
    public void UntunedMtwTellsTheGesturesOfEighteenPeopleApart()
    {
        var myo = new RealSet(Repository.Data("more-sets/myo"));
        Assert.InRange(
            myo.Fit(new MultiTaskWassersteinOptions { GroundMetric = myo.Geometry }, split: 0).Error(),
            0,
            0.06
        );
    }

    /// <summary>
    /// The model is saved, loaded and scored. The rival is the best pooled ridge, whose error is stored with the set.
    /// </summary>
    [SkippableTheory]
    [InlineData("task-sets/pedestrians", 1)]
    [InlineData("more-sets/myo", 2)]
    public void UntunedMtwKeepsUpWithItsRivalsOnThousandsOfRows(string name, int rung)
    {
        var set = new RealSet(Repository.Data(name));
        (int rows, double rivalError) = set.Ladder[rung];
        (MultiTaskModelParameters model, Func<double> error) = set.Fit(set.Untuned(), split: 0, rows);
        Assert.True(model.Summary.Converged);
        Assert.InRange(error() / rivalError, 0, 1.1);
    }
}
