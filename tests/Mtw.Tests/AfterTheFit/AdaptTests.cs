using Microsoft.ML.MultiTaskWasserstein.Adaptation;
using Microsoft.ML.MultiTaskWasserstein.Trust;

namespace Mtw.Tests;

public class AdaptTests
{
    [Theory]
    [InlineData(Shape.ByTask)]
    [InlineData(Shape.WideByTask)]
    [InlineData(Shape.ClassesByTask)]
    public void NewTasksAreLearntAndTheOthersStayAsTheyWere(Shape shape)
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, shape);
        Row[] old = TaskWorld.Tasks(8, 30);
        ITransformer model = setup.Reload(setup.FitBlend(old));
        Row[] Newcomers(int count, int seed) => [.. TaskWorld.Rows(20, count, seed), .. TaskWorld.Rows(0, count, seed)];
        (Row[] given, Row[] test) = (Newcomers(15, 1), Newcomers(300, 2));

        ITransformer adapted = setup.Reload(setup.Context.Model.Adapt(model, setup.View(given)));
        Assert.Equal(setup.Scores(model, old), setup.Scores(adapted, old));
        Assert.Equal(setup.Scores(model, TaskWorld.Rows(30, 5)), setup.Scores(adapted, TaskWorld.Rows(30, 5)));
        Assert.InRange(setup.Loss(adapted, test), 0, 0.8 * setup.Loss(model, test));
        Assert.InRange(setup.Loss(adapted, test), 0, 1.8 * setup.Loss(setup.FitBlend([.. old, .. given]), test));

        ITransformer again = setup.Reload(setup.Context.Model.Adapt(adapted, setup.View(TaskWorld.Rows(21, 1))));
        Assert.Equal(setup.Scores(adapted, test), setup.Scores(again, test));
        MultiTaskModelParameters parameters = MultiTaskModelParameters.From(again);
        Assert.Equal(["task 08", "task 20", "task 00", "task 21"], parameters.TaskNames.Skip(7));
        Assert.Contains(
            "Added after the fit: task 20, task 00, task 21.",
            parameters.Explain(),
            StringComparison.Ordinal
        );
    }

    [Theory]
    [MemberData(nameof(Setup.All), MemberType = typeof(Setup))]
    public void EveryModelLearnsMoreOfAKnownTaskThatHasChanged(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        MultiTaskTransformer model = setup.Fit(shape.HasTasks() ? TaskWorld.Tasks(2, 40) : TaskWorld.Rows(1, 40));
        Row[] Changed(int count, int seed) =>
            [.. TaskWorld.Rows(5, count, seed).Select(row => row with { Task = "task 01" })];
        var adapted = (MultiTaskTransformer)setup.Context.Model.Adapt(model, setup.View(Changed(40, 1)));
        Assert.InRange(setup.Loss(setup.Reload(adapted), Changed(200, 2)), 0, 0.7 * setup.Loss(model, Changed(200, 2)));
        Assert.Equal(model.Model.TaskNames, adapted.Model.TaskNames);
        Assert.Equal(model.Model.GetWeights(0, 0), adapted.Model.GetSparseWeights(0, 0));
    }

    [Fact]
    public void RowsGivenOneAtATimeDoNotMakeATaskForget()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.ByTask);
        ITransformer first = setup.FitBlend(TaskWorld.Tasks(4, 60));
        ITransformer last = TaskWorld
            .Rows(1, 20, seed: 1)
            .Aggregate(first, (model, row) => setup.Context.Model.Adapt(model, setup.View([row])));
        Row[] test = TaskWorld.Rows(1, 500, seed: 2);
        Assert.InRange(setup.Loss(last, test), 0, 1.1 * setup.Loss(first, test));
    }

    [Theory]
    [InlineData(DataKind.Int32)]
    [InlineData(DataKind.Single)]
    [InlineData(DataKind.String)]
    public void ABooleanModelAdaptsThroughItsPipeline(DataKind ids)
    {
        MLContext ml = Contexts.Create(0);
        IDataView View(int[] tasks, int count, int seed) =>
            Views.Load(
                ml,
                [
                    .. tasks.SelectMany(task =>
                        TaskWorld
                            .Rows(task, count, seed)
                            .Select(row => new Views.TaskRow(
                                [.. row.Features.Select(x => 50 + (9 * x))],
                                row.Label > 0 ? 1 : 0,
                                task
                            ))
                    ),
                ],
                Setup.FeatureCount
            );
        ITransformer model = ml
            .Transforms.NormalizeMeanVariance("Scaled", "Features", fixZero: false)
            .Append(ml.Transforms.Conversion.ConvertType("Answer", "Label", DataKind.Boolean))
            .Append(ml.Transforms.Conversion.ConvertType("Task", outputKind: ids))
            .Append(
                ml.BinaryClassification.Trainers.Lasso(
                    new LassoOptions
                    {
                        LabelColumnName = "Answer",
                        FeatureColumnName = "Scaled",
                        TaskColumnName = "Task",
                        L1Regularization = 0.02,
                        ScoreUnseenTasks = true,
                    }
                )
            )
            .Append(ml.Transforms.CopyColumns("Said", "PredictedLabel"))
            .Fit(View([1, 2, 3, 4, 6, 7], 40, 0));
        double Loss(ITransformer own) =>
            ml
                .BinaryClassification.Evaluate(
                    own.Transform(View([5], 500, 2)),
                    "Answer",
                    predictedLabelColumnName: "Said"
                )
                .LogLoss;

        ITransformer adapted = ml.Model.Adapt(model, View([5], 30, 1));
        Assert.InRange(Loss(adapted), 0, 0.8 * Loss(model));
        Assert.Equal(
            Loss(adapted),
            Loss(ml.Model.Adapt(new Setup(default, default).Reload(model), View([5], 30, 1))),
            1e-6
        );
    }

    [Fact]
    public void AClassThatATaskSkippedIsStillPredicted()
    {
        // Tasks that differ this much get members that keep them apart.
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.ClassesByTask);
        Row[] Gestures(int task, int count, int seed)
        {
            (Random own, Random random) = (new(task), new((100 * seed) + task + 50));
            double[][] styles = Numbers.Make(3, _ => Numbers.Make(Setup.FeatureCount, _ => 0.7 * own.NextGaussian()));
            return Numbers.Make(count, row => new Row(
                Numbers.Make(Setup.FeatureCount, at =>
                    (float)((at % 3 == row % 3 ? 1.5 : 0) + styles[row % 3][at] + random.NextGaussian())
                ),
                0,
                TaskWorld.NameOf(task),
                [0, 0, 0],
                Setup.Names[row % 3]
            ));
        }

        Row[] others = [.. Enumerable.Range(1, 8).SelectMany(task => Gestures(task, 24, 0))];
        Row[] given = Array.FindAll(Gestures(9, 24, 0), row => row.Class != Setup.Names[2]);
        Row[] skipped = Array.FindAll(Gestures(9, 300, 1), row => row.Class == Setup.Names[2]);
        Assert.All(
            [
                setup.FitBlend([.. others, .. given]),
                setup.Context.Model.Adapt(setup.FitBlend(others), setup.View(given)),
            ],
            model =>
                Assert.InRange(
                    model.Transform(setup.View(skipped)).GetColumn<uint>("PredictedLabel").Count(key => key == 3),
                    40,
                    100
                )
        );
    }

    /// <summary>
    /// With a bias of variance b alone, the posterior mean is Σr / (n + σ² / b), and C = b·11ᵀ + σ²I.
    /// </summary>
    [Fact]
    public void TheUpdateAndTheEvidenceMatchTheirClosedForms()
    {
        double[] residuals = [1, 2, 4];
        FeatureRow[] rows = Numbers.Make(3, row => new FeatureRow([row, 1 - row], null));
        LinearModel[] zero = [new([0, 0], 0)];
        var prior = new TaskPrior(rows, new RowCloud([0, 0], null, 1), zero, [zero]) { Variances = new(0, 2, 1, 1) };
        (LinearModel[] change, bool converged) = PosteriorMode.Find(prior, scores =>
        {
            double[] misses = [.. scores.Zip(residuals, (score, residual) => score - residual)];
            return new(misses.Sum(miss => miss * miss) / 2, misses, values => values);
        });
        Assert.True(converged);
        Close.Absolute([7 / 3.5, 0, 0], [change[0].Bias, .. change[0].Weights], 1e-9);

        var steps = PriorEvidence.Innovations(prior.Kernels([0, 1, 2]), residuals, [1, 1, 1], prior.Variances, 1);
        Close.Absolute(
            [Math.Log(7), 21 - (2 * 49 / 7.0)],
            [steps.Sum(step => Math.Log(step.Variance)), steps.Sum(step => step.Miss * step.Miss / step.Variance)],
            1e-12
        );

        prior = new(rows, new RowCloud([1, -2], [2, 3], 5), [new([1, 2], 3)], [zero, [new([4, 1], 2)]])
        {
            Variances = new(1, 2, 3, 4),
        };
        double[] at = Numbers.Make(prior.Coordinates, index => Math.Sin(index + 1));
        Assert.Equal(
            VectorMath.Dot(prior.Scores(at), residuals),
            VectorMath.Dot(at, prior.Correlate(residuals)),
            1e-12
        );
        Close.Absolute(prior.Scores(at), rows.Select(prior.Change(at)[0].Score), 1e-12);
    }

    [Fact]
    public void BadRowsAreNamed()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.ByTask);
        MultiTaskTransformer model = setup.Fit(TaskWorld.Tasks(2, 20));
        Row[] rows = TaskWorld.Rows(7, 4);
        ITransformer Adapt(IEnumerable<Row> some, int features = Setup.FeatureCount, string? label = null) =>
            setup.Context.Model.Adapt(model, setup.View(some, features), label, nameof(Row.Weight));

        Close.Fails<ArgumentException>(() => Adapt([]), "no usable rows");
        Close.Fails<ArgumentException>(() => Adapt(rows, label: "Fat"), "'Fat' is not in the data");
        Close.Fails<ArgumentException>(() => Adapt(rows, label: "Targets"), "3 values", "trained on 1");
        Close.Fails<ArgumentException>(
            () => Adapt([rows[0] with { Features = [1, 2] }], 2),
            "2 values",
            "trained on 12"
        );
        Close.Fails<ArgumentException>(() => Adapt([rows[0] with { Weight = -1 }]), "negative weight");
        Close.Fails<ArgumentException>(
            () => Adapt([.. rows, rows[0] with { Task = "x", Label = float.NaN }]),
            "'x' has no usable row"
        );
        Assert.Contains("Skipped 1 of 5 rows", Assert.Single(setup.Warnings), StringComparison.Ordinal);

        var classes = new Setup(MultiTaskModelKind.Lasso, Shape.Classes);
        ITransformer ofTwo = classes.Fit(Setup.Rows().Where(row => row.Class != Setup.Names[2]));
        Close.Fails<ArgumentException>(
            () => classes.Context.Model.Adapt(ofTwo, classes.View(Setup.Rows())),
            "class 'ç'",
            "train again"
        );
    }
}
