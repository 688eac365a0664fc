namespace Mtw.Tests;

/// <summary>Data on which automatic penalties are known to go wrong, for every model.</summary>
public class SearchFaultTests
{
    private readonly Setup _setup = new(MultiTaskModelKind.Lasso, Shape.ByTask);
    private readonly Random _random = new(0);

    public static TheoryData<MultiTaskModelKind> Kinds => Setup.Kinds;

    private MLContext Ml => _setup.Context;

    [Theory]
    [MemberData(nameof(Kinds))]
    public void RepeatedRowsGiveTheFitOfTheRowsAlone(MultiTaskModelKind kind)
    {
        Example[] rows = Numbers.Make(50, _ => SparseTruth(Gaussians(60)));
        MultiTaskModelParameters alone = Regress(kind, rows).Model;
        MultiTaskModelParameters repeated = Regress(kind, [.. rows, .. rows, .. rows]).Model;
        Close.Relative(alone.Candidates.Select(row => row.Error), repeated.Candidates.Select(row => row.Error), 1e-4);
        Close.Models(alone, repeated, 1e-3);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void EqualRowsOfFeaturesWithFewValuesAreNotTakenForCopies(MultiTaskModelKind kind)
    {
        Example[] rows = Numbers.Make(600, _ =>
            Numbers.Make(5, _ => (float)_random.Next(2)) is var x
                ? new Example(x, _random.NextDouble() < 0.2 + (0.6 * x[0]) ? 1 : 0)
                : null!
        );
        Assert.InRange(Regress(kind, rows).Model.GetWeights(0)[0], 0.45, 0.7);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void APersonsVisitsStayInOneFold(MultiTaskModelKind kind)
    {
        Example[] visits =
        [
            .. Enumerable
                .Range(0, 40)
                .SelectMany(person =>
                {
                    Example first = SparseTruth(Gaussians(60));
                    return Numbers.Make(4, _ => new Example(
                        [.. first.Features.Zip(Gaussians(60), (x, noise) => x + (0.05f * noise))],
                        first.Label + (0.1f * Gaussians(1)[0]),
                        Person: $"person {person}"
                    ));
                }),
        ];
        MultiTaskTransformer grouped = Regress(kind, visits, options => options.SamplingKeyColumnName = "Person");

        // The noise has a variance of 4, and the zero model an error of 11.25. Leaky folds see an error near 0.
        Assert.InRange(grouped.Model.Candidates.Min(row => row.MeanSquaredError), 2, 12);
        Assert.InRange(Error(grouped, Numbers.Make(2000, _ => SparseTruth(Gaussians(60)))), 3.5, 8.5);
        Close.Fails<ArgumentException>(
            () => Regress(kind, visits, options => options.SamplingKeyColumnName = "Nobody"),
            "SamplingKeyColumnName",
            "Person"
        );
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void AFeatureFarSmallerThanAnotherIsFound(MultiTaskModelKind kind)
    {
        foreach ((float offset, float unit) in new[] { (0, 1000), (50_000, 20_000), (0, 0.001f) })
        {
            Example[] rows =
            [
                .. from a in Enumerable.Range(-2, 5)
                from b in Enumerable.Range(-2, 5)
                select new Example([offset + (unit * a), b], a + b),
            ];
            MultiTaskTransformer model = Regress(kind, rows);
            Assert.InRange(Error(model, rows), 0, 0.05);
            Assert.True(model.Model.Summary.Converged);
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void ATargetsUnitsDoNotMatter(MultiTaskModelKind kind)
    {
        float[][] design = Numbers.Make(100, _ => Gaussians(6));
        float[][] labels = Numbers.Make(2, task =>
            Array.ConvertAll(design, x => (task == 0 ? 1000 : 1) * (x[task] + (0.3f * Gaussians(1)[0])))
        );
        foreach (string? task in (string?[])[null, "Task"])
        {
            IDataView data = task is null
                ? Views.Wide(Ml, design, labels)
                : Views.ByTask(Ml, [design[..50], design[50..]], [labels[0][..50], labels[1][50..]]);
            MultiTaskOptions options = Setup.OptionsFor(kind, null, GroundMetric.Grid(6));
            options.TaskColumnName = task;
            MultiTaskTransformer model = new MultiTaskRegressionTrainer(Ml, options).Fit(data);
            Assert.All(Ml.Regression.EvaluateByTask(model.Transform(data), taskColumnName: task), metrics =>
                Assert.InRange(metrics.RSquared, 0.85, 1)
            );

            options.Candidates = [model.Model.Penalties];
            Assert.Equal(
                model.Model.AllWeights(),
                new MultiTaskRegressionTrainer(Ml, options).Fit(data).Model.AllWeights()
            );
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void ARareClassIsPredicted(MultiTaskModelKind kind)
    {
        Digit[] Draw(int count) =>
            Numbers.Make(count, row => new Digit(
                [.. Gaussians(5).Select((x, feature) => feature == 0 && row % 50 == 0 ? x + 4 : x)],
                row % 50 == 0 ? "rare" : "common"
            ));
        MulticlassClassificationMetrics metrics = Classify(kind, Draw(1000), Draw(10_000), folds: 3);
        Assert.InRange(metrics.ConfusionMatrix.PerClassRecall.Min(), 0.7, 1);
        Assert.InRange(metrics.MicroAccuracy, 0.97, 1);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void AMiddleClassIsNotMasked(MultiTaskModelKind kind)
    {
        Digit[] rows = Numbers.Make(30, row => new Digit([(row / 10 * 10) + (0.1f * (row % 10))], $"{row / 10}"));
        Assert.Equal(1, Classify(kind, rows, rows).MicroAccuracy);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void ManyClassesInFewFeaturesAreToldApart(MultiTaskModelKind kind)
    {
        // The multi-level Lasso is dozens of multinomial fits at each strength.
        int classes = kind == MultiTaskModelKind.MultiLevelLasso ? 16 : 30;
        float[][] centers = Numbers.Make(classes, _ => Gaussians(12));
        Digit[] Draw() =>
            Numbers.Make(12 * classes, row => new Digit(
                [.. centers[row % classes].Zip(Gaussians(12), (center, noise) => (3 * center) + noise)],
                $"{row % classes}"
            ));
        Assert.InRange(Classify(kind, Draw(), Draw(), folds: 2).MicroAccuracy, 0.98, 1);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void UnseenTasksAreNamedOnTheLogOrScoredByTheCommonPart(MultiTaskModelKind kind)
    {
        var setup = new Setup(kind, Shape.ByTask);
        Row[] rows = [.. Setup.Rows(count: 120).Select((row, index) => row with { Task = $"site {index % 12}" })];
        setup.Context.Regression.CrossValidate(
            setup.View(rows),
            setup.Trainer(),
            numberOfFolds: 2,
            samplingKeyColumnName: "Task"
        );
        Assert.All(Enumerable.Range(0, 12), site =>
            Assert.Contains(setup.Warnings, warning => warning.Contains($"'site {site}'", StringComparison.Ordinal))
        );

        setup.Warnings.Clear();
        MultiTaskTransformer model = setup.Fit(Setup.Rows(), options => options.ScoreUnseenTasks = true);
        double Mean(Row row) => Setup.Names.Average(name => setup.Scores(model, [row with { Task = name }])[0]);
        Close.Relative(
            rows[..5].Select(Mean),
            setup.Scores(setup.Reload(model), rows[..5]).Select(score => (double)score),
            1e-5
        );
        Assert.Empty(setup.Warnings);
    }

    private float[] Gaussians(int count) => Numbers.Make(count, _ => (float)_random.NextGaussian());

    private Example SparseTruth(float[] x) => new(x, (2 * x[0]) - (1.5f * x[1]) + x[2] + (2 * Gaussians(1)[0]));

    private MultiTaskTransformer Regress(
        MultiTaskModelKind kind,
        Example[] rows,
        Action<MultiTaskOptions>? adjust = null
    )
    {
        MultiTaskOptions options = Setup.OptionsFor(kind, null, GroundMetric.Grid(rows[0].Features.Length));
        adjust?.Invoke(options);
        return new MultiTaskRegressionTrainer(Contexts.Create(0), options).Fit(
            Views.Load(Ml, rows, rows[0].Features.Length)
        );
    }

    private double Error(MultiTaskTransformer model, Example[] rows) =>
        Ml.Regression.Evaluate(model.Transform(Views.Load(Ml, rows, rows[0].Features.Length))).MeanSquaredError;

    private MulticlassClassificationMetrics Classify(
        MultiTaskModelKind kind,
        Digit[] training,
        Digit[] test,
        int folds = 5
    )
    {
        int features = training[0].Features.Length;
        MultiTaskOptions options = Setup.OptionsFor(kind, null, GroundMetric.Grid(features));
        options.NumberOfFolds = folds;
        var model = Ml
            .Transforms.Conversion.MapValueToKey("Label")
            .Append(new MultiTaskClassificationTrainer(Ml, options))
            .Fit(Views.Load(Ml, training, features));
        Assert.True(model.LastTransformer.Model.Summary.Converged);
        return Ml.MulticlassClassification.Evaluate(model.Transform(Views.Load(Ml, test, features)));
    }

    public sealed record Example(float[] Features, float Label, string Person = "");
}
