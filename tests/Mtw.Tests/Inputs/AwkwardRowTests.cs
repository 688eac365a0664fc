namespace Mtw.Tests;

/// <summary>Awkward values in well-typed columns, for every model and data shape.</summary>
public class AwkwardRowTests
{
    private static readonly Row[] Rows = Setup.Rows();

    public static TheoryData<MultiTaskModelKind, Shape> All => Setup.All;

    public static TheoryData<MultiTaskModelKind> Kinds => Setup.Kinds;

    [Theory]
    [MemberData(nameof(All))]
    public void UnusableRowsAreSkippedWithOneCountedWarning(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        Row[] bad =
        [
            WithFeature(Rows[0], 3, float.NaN),
            WithFeature(Rows[1], 11, float.NegativeInfinity),
            Rows[2] with
            {
                Label = float.NaN,
                Targets = [float.NaN, float.PositiveInfinity, float.NaN],
                Class = "",
            },
            Rows[3] with
            {
                Weight = float.NaN,
            },
            shape == Shape.ByTask ? Rows[4] with { Task = "" } : Rows[4] with { Weight = float.PositiveInfinity },
        ];
        Assert.Equal(setup.Fit(Rows).Model.AllWeights(), setup.Fit([.. bad, .. Rows]).Model.AllWeights());
        Assert.StartsWith("Skipped 5 of 50 rows", Assert.Single(setup.Warnings), StringComparison.Ordinal);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void WideDataIsLongDataAndAMissingEntryDropsOneTasksRow(MultiTaskModelKind kind)
    {
        foreach (bool gaps in (bool[])[false, true])
        {
            Row[] wide =
            [
                .. Rows.Select(
                    (row, index) =>
                        gaps && index % 4 == 0
                            ? row with
                            {
                                Targets = [row.Targets[0], float.NaN, row.Targets[2]],
                            }
                            : row
                ),
            ];
            IEnumerable<Row> stacked = wide.SelectMany(row =>
                Setup.Names.Select((name, task) => row with { Task = name, Label = row.Targets[task] })
            );
            Close.Models(
                new Setup(kind, Shape.ByTask).Fit(stacked).Model,
                new Setup(kind, Shape.Wide).Fit(wide).Model,
                1e-9
            );
        }
    }

    [Theory]
    [MemberData(nameof(All))]
    public void DataThatCannotBeTrainedOnIsNamed(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        Close.Fails<ArgumentException>(() => setup.Fit([]), "no usable rows");
        Close.Fails<ArgumentException>(
            () => setup.Fit(Rows.Select(row => WithFeature(row, 0, float.NaN))),
            "no usable rows",
            "45 of 45"
        );
        Close.Fails<ArgumentException>(
            () => setup.Fit([Rows[0], Rows[1] with { Weight = -2 }]),
            "'Weight'",
            "negative weight -2",
            "row 1"
        );
        Close.Fails<ArgumentException>(
            () =>
                setup.Fit(
                    Rows.Select(row =>
                        row with
                        {
                            Label = row.Task == "ç" ? float.NaN : row.Label,
                            Targets = [1, 2, float.NaN],
                            Class = "ç",
                        }
                    )
                ),
            shape switch
            {
                Shape.ByTask => "Task 'ç'",
                Shape.Wide or Shape.WideByTask => "Task '2'",
                _ => "single class, 'ç'",
            }
        );
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void AClassWithNoRowsIsNeverPredicted(MultiTaskModelKind kind)
    {
        var setup = new Setup(kind, Shape.Classes);
        ITransformer model = setup.Reload(
            setup.Fit(
                Rows.Where(row => row.Class != Setup.Names[1]),
                options => options.NumberOfFolds = 2,
                strength: null
            )
        );
        Assert.Equal([1u, 3u], model.Transform(setup.View(Rows)).GetColumn<uint>("PredictedLabel").Distinct().Order());
        Assert.All(setup.Scores(model, Rows).Chunk(3), scores => Assert.Equal(0, scores[1]));
    }

    [Theory]
    [MemberData(nameof(All))]
    public void ExampleWeightsAreRepeatedRows(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        int[] counts = [3, 1, 0, 2];
        Row[] weighted = [.. Rows.Select((row, index) => row with { Weight = counts[index % 4] })];
        Row[] repeated = [.. Rows.SelectMany((row, index) => Enumerable.Repeat(row, counts[index % 4]))];
        MultiTaskTrainer trainer = setup.Trainer(options => options.StandardizeFeatures = true);
        Close.Models(trainer.Fit(setup.View(repeated)).Model, trainer.Fit(setup.View(weighted)).Model);
        double[] Largest(Row[] rows) =>
            [.. trainer.GetLargestPenalties(setup.View(rows)).Named().Select(penalty => penalty.Value)];
        Close.Relative(Largest(repeated), Largest(weighted), 1e-10);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void ConstantLabelsGiveTheBiasAlone(MultiTaskModelKind kind)
    {
        foreach (
            (Shape shape, double? strength) in new (Shape, double?)[]
            {
                (Shape.ByTask, 0.05),
                (Shape.Wide, 0.05),
                (Shape.Wide, null),
            }
        )
        {
            var setup = new Setup(kind, shape);
            MultiTaskModelParameters model = setup
                .Fit(
                    Rows.Select(
                        (row, index) => row with { Label = 7, Targets = [7, 7, 7], Weight = 0.1f * (1 + index) }
                    ),
                    strength: strength
                )
                .Model;
            Assert.True(model.Summary.Converged);
            Assert.Equal([7, 7, 7], model.Biases);
            Assert.Equal(new double[36], model.AllWeights());
            Assert.Empty(setup.Warnings);
        }
    }

    [Theory]
    [MemberData(nameof(All))]
    public void AConstantColumnGetsNoWeight(MultiTaskModelKind kind, Shape shape)
    {
        // Feature 0 is constant everywhere, and feature 2 in the first long task alone.
        IEnumerable<Row> rows = Rows.Select(
            (row, index) =>
                WithFeature(WithFeature(row, 0, 0.1f), 2, index % 3 == 0 ? 1e5f : row.Features[2]) with
                {
                    Weight = 0.3f * (1 + index),
                }
        );
        MultiTaskModelParameters model = new Setup(kind, shape)
            .Fit(rows, options => options.StandardizeFeatures = true)
            .Model;
        Assert.True(model.Summary.Converged);
        Assert.InRange(model.AllWeights().Max(Math.Abs), 0.1, 5);
        double allowed = kind == MultiTaskModelKind.MultiTaskWasserstein ? 0.05 : 0;
        Close.Absolute(
            new double[shape.Responses() + 1],
            [
                .. Numbers.Make(shape.Responses(), response => model.ByResponse(model.GetWeights)(response)[0]),
                shape.HasTasks() ? model.GetWeights(0, 0)[2] : 0,
            ],
            allowed
        );
    }

    [Theory]
    [MemberData(nameof(All))]
    public void StandardisingIgnoresEachFeaturesUnit(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        Row[] rescaled = Array.ConvertAll(Rows, row =>
            row with
            {
                Features = [.. row.Features.Select((value, feature) => MathF.ScaleB(value, (5 * feature) - 30))],
            }
        );
        float[] Scores(Row[] rows) =>
            setup.Scores(setup.Fit(rows, options => options.StandardizeFeatures = true), rows);
        Close.Relative(Scores(Rows), Scores(rescaled), 1e-5);
    }

    [Theory]
    [MemberData(nameof(All))]
    public void FeaturesFarFromZeroChangeNothing(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        Row[] shifted = Array.ConvertAll(Rows, row =>
            row with
            {
                Features = [.. row.Features.Select((value, feature) => value + (feature % 2 == 0 ? 10_000 : -10_000))],
            }
        );
        MultiTaskTransformer near = setup.Fit(Rows);
        MultiTaskTransformer far = setup.Fit(shifted);
        Close.Relative(near.Model.AllWeights(), far.Model.AllWeights(), 1e-6);
        Close.Relative(setup.Scores(near, Rows), setup.Scores(setup.Reload(far), shifted), 1e-4);
    }

    [Theory]
    [MemberData(nameof(Setup.ForSearches), MemberType = typeof(Setup))]
    public void AutomaticPenaltiesIgnoreUnitsAndRowOrder(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        float[] Scores(float featureUnit, float labelUnit, int order)
        {
            Row[] rows = Array.ConvertAll(Rows, row =>
                row with
                {
                    Features = Array.ConvertAll(row.Features, value => value * featureUnit),
                    Label = row.Label * labelUnit,
                    Targets = Array.ConvertAll(row.Targets, value => value * labelUnit),
                }
            );
            MultiTaskTransformer model = setup.Fit(
                new Random(order).Shuffled(rows),
                options => (options.NumberOfFolds, options.ConvergenceTolerance) = (3, 1e-10),
                strength: null
            );
            return Array.ConvertAll(setup.Scores(model, rows), score =>
                shape.HasClasses() ? score : score / labelUnit
            );
        }

        float[] plain = Scores(1, 1, 0);
        Close.Relative(plain, Scores(1e-12f, 1e9f, 1), 1e-3);
        Close.Relative(plain, Scores(1e9f, 1e-12f, 2), 1e-3);
        Assert.Empty(setup.Warnings);
    }

    [Theory]
    [MemberData(nameof(All))]
    public void TooFewIterationsGiveOneWarningAndAnHonestGap(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        TrainingSummary stopped = setup.Fit(Rows, options => options.MaximumNumberOfIterations = 1).Model.Summary;
        Assert.True(stopped is { Converged: false, Iterations: 1 });
        string warning = Assert.Single(setup.Warnings);
        Assert.Contains("tolerance of 1.00E-014", warning, StringComparison.Ordinal);
        if (kind != MultiTaskModelKind.MultiLevelLasso)
        {
            Assert.Contains(
                FormattableString.Invariant($"gap is {stopped.DualityGap:E2}"),
                warning,
                StringComparison.Ordinal
            );
            Assert.InRange(
                setup.Fit(Rows).Model.Summary.Objective,
                stopped.Objective - (stopped.DualityGap * stopped.ZeroModelLoss),
                stopped.Objective
            );
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void ATinyPenaltyWithNoNoiseFindsTheTruth(MultiTaskModelKind kind)
    {
        var setup = new Setup(kind, Shape.Wide);
        IEnumerable<Row> exact = Rows[..11]
            .Select(row => row with { Targets = [row.Features[1], 2 * row.Features[1], -row.Features[1]] });
        MultiTaskModelParameters model = setup.Fit(exact, strength: 2e-6).Model;
        Assert.True(model.Summary.Converged);
        Close.Absolute(
            [1, 2, -1],
            Numbers.Make(3, task => model.GetWeights(task)[1]),
            kind == MultiTaskModelKind.MultiTaskWasserstein ? 0.1 : 1e-4
        );
    }

    private static Row WithFeature(Row row, int feature, float value) =>
        row with
        {
            Features = [.. row.Features.Select((old, index) => index == feature ? value : old)],
        };
}
