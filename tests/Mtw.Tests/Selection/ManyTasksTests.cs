namespace Mtw.Tests;

/// <summary>
/// Many small tasks, tied rows and mixed units, with no settings. The truth is a random vector w of length 1, and noise
/// is standard normal.
/// </summary>
public class ManyTasksTests
{
    private readonly Setup _setup = new(MultiTaskModelKind.Lasso, Shape.ByTask);
    private readonly Random _random = new(0);

    public static TheoryData<MultiTaskModelKind> Kinds => Setup.Kinds;

    private MLContext Ml => _setup.Context;

    [Theory]
    [MemberData(nameof(Kinds))]
    public void AColumnOfUnixTimesHidesNothing(MultiTaskModelKind kind)
    {
        double[] w = Direction(20);
        Example[] Draw(int count) =>
            Numbers.Make(count, _ =>
                Row(w, noise: 0.3) is var row
                    ? row with { Features = [.. row.Features, (float)(1.7e9 + (3e7 * _random.NextDouble()))] }
                    : null!
            );

        (Example[] training, Example[] test) = (Draw(200), Draw(1000));
        Assert.InRange(RSquared(kind, training, test), 0.85, 1);

        // The best possible accuracy is 0.91.
        Assert.InRange(Classify(kind, training, test).Accuracy, 0.8, 1);
        var classes = Ml
            .Transforms.Conversion.MapValueToKey("Label", "Answer")
            .Append(new MultiTaskClassificationTrainer(Ml, Options(kind, training)))
            .Fit(View(training));
        Assert.InRange(Ml.MulticlassClassification.Evaluate(classes.Transform(View(test))).MicroAccuracy, 0.8, 1);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void CountedRowsAreRowsWrittenOut(MultiTaskModelKind kind)
    {
        double[] w = Direction(3);
        Example[] counted =
        [
            .. Enumerable
                .Range(0, 8)
                .SelectMany(pattern =>
                {
                    float[] x = Numbers.Make(3, bit => (2f * ((pattern >> bit) & 1)) - 1);
                    double chance = Sigmoid(0.7 * Dot(w, x));
                    int yes = Enumerable.Range(0, 200).Count(_ => _random.NextDouble() < chance);
                    return new Example[]
                    {
                        new(x, 1, Weight: yes, Chance: chance),
                        new(x, -1, Weight: 200 - yes, Chance: chance),
                    };
                }),
        ];
        double LogLoss(IEnumerable<double> chances) =>
            counted
                .Zip(chances, (row, p) => -(row.Chance * Math.Log(p)) - ((1 - row.Chance) * Math.Log(1 - p)))
                .Average();
        double Gain(Example[] rows)
        {
            float[] chances = [.. FitBinary(kind, rows).Transform(View(counted)).GetColumn<float>("Probability")];
            return (Math.Log(2) - LogLoss(chances.Select(p => (double)p)))
                / (Math.Log(2) - LogLoss(counted.Select(row => row.Chance)));
        }

        double gain = Gain(counted);
        Assert.InRange(gain, 0.85, 1);
        Assert.Equal(
            gain,
            Gain([.. counted.SelectMany(row => Enumerable.Repeat(row with { Weight = 1 }, (int)row.Weight))]),
            1e-3
        );

        // As shares of an unknown count, a pattern's two rows stay together.
        Assert.InRange(Gain(Array.ConvertAll(counted, row => row with { Weight = row.Weight / 200 })), 0.8, 1);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void TwoCoinFlipsProveLittle(MultiTaskModelKind kind)
    {
        Example[] rows = Numbers.Make(300, row => new Example(Gaussians(5), row < 2 ? 1 : Gaussians(1)[0], row / 2));
        float[] chances = [.. FitBinary(kind, rows).Transform(View(rows)).GetColumn<float>("Probability")];
        Assert.InRange(chances[..2].Max(), 0, 0.92);
    }

    [Theory]
    [InlineData(100, 4)]
    [InlineData(40, 10)]
    public void HeldOutRowsDoNotBetrayTheirLabels(int tasks, int rows)
    {
        double[] w = Direction(10);
        float[] biases = Gaussians(tasks);
        Example[] Draw(int each) =>
            Numbers.Make(tasks * each, row =>
                Gaussians(10) is var x && Sigmoid((2 * Dot(w, x)) - 2 + (0.5 * biases[row % tasks])) is var chance
                    ? new Example(x, _random.NextDouble() < chance ? 1 : -1, row % tasks)
                    : null!
            );

        (Example[] training, Example[] test) = (Draw(rows), Draw(20 * rows));
        var rival = Ml.BinaryClassification.Trainers.LbfgsLogisticRegression("Answer").Fit(View(training));
        Assert.InRange(
            Classify(MultiTaskModelKind.MultiTaskWasserstein, training, test).LogLoss,
            0,
            1.1 * Ml.BinaryClassification.Evaluate(rival.Transform(View(test)), "Answer").LogLoss
        );
    }

    [Theory]
    [InlineData(MultiTaskModelKind.MultiTaskWasserstein, 1)]
    [InlineData(MultiTaskModelKind.Lasso, 1)]
    [InlineData(MultiTaskModelKind.Lasso, 3)]
    public void TargetsOfNoiseDoNotDrownARealOne(MultiTaskModelKind kind, int real)
    {
        double[] w = Direction(30);
        IDataView Draw(int count) =>
            Numbers.Make(count, _ => Gaussians(30)) is var design
                ? Views.Wide(
                    Ml,
                    design,
                    Numbers.Make(12, target =>
                        Array.ConvertAll(design, x =>
                            (float)(target < real ? Dot(w, x) + (0.2 * Gaussians(1)[0]) : Gaussians(1)[0])
                        )
                    )
                )
                : null!;

        MultiTaskTransformer model = new MultiTaskRegressionTrainer(
            Ml,
            Setup.OptionsFor(kind, null, GroundMetric.Grid(30))
        ).Fit(Draw(60));
        double[] scores = [.. Ml.Regression.EvaluateByTask(model.Transform(Draw(2000))).Select(own => own.RSquared)];
        Assert.InRange(scores[..real].Min(), 0.8, 1);
        Assert.InRange(scores[real..].Min(), -0.2, 0.01);
    }

    [Theory]
    [InlineData(MultiTaskModelKind.MultiTaskWasserstein, null)]
    [InlineData(MultiTaskModelKind.GroupLasso, null)]
    [InlineData(MultiTaskModelKind.Lasso, 1.0)]
    public void WhatIsPooledHasCommonUnits(MultiTaskModelKind kind, double? strength)
    {
        (double[] w, float[] biases) = (Direction(10), Gaussians(80));
        Example[] Draw(int each) => Numbers.Make(80 * each, row => Row(w, 0.3, row % 80, 0.5 * biases[row % 80]));
        void Adjust(MultiTaskOptions options)
        {
            (options.StandardizeFeatures, options.FitBackground) = (true, true);
            if (options is LassoOptions lasso)
            {
                lasso.L1Regularization = strength;
            }
        }

        Assert.InRange(RSquared(kind, Draw(3), Draw(20), Adjust), 0.8, 1);
    }

    [Theory]
    [InlineData(100, 1, 10, false)]
    [InlineData(20, 8, 30, true)]
    public void TasksThatCannotBeSplitAreHeldOutWhole(int tasks, int rows, int features, bool scoresNewTasks)
    {
        (double[] w, float[] biases) = (Direction(features), Gaussians(2 * tasks));
        Example[] Draw(int first, int each) =>
            Numbers.Make(tasks * each, row => Row(w, 0.3, first + (row % tasks), 0.2 * biases[first + (row % tasks)]));
        Assert.InRange(
            RSquared(
                MultiTaskModelKind.MultiTaskWasserstein,
                Draw(0, rows),
                Draw(scoresNewTasks ? tasks : 0, 30),
                options =>
                    (options.SamplingKeyColumnName, options.ScoreUnseenTasks) = (scoresNewTasks ? "Task" : null, true)
            ),
            0.75,
            1
        );
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void ASparseModelIsTunedForNewTasksIfTheTaskIsTheKey(MultiTaskModelKind kind)
    {
        double[] w = [1, 0, 0, 0, 0, 0, 0, 0];
        Example[] Draw(int first) => Numbers.Make(120, row => Row(w, 0.3, first + (row % 10)));
        void Adjust(MultiTaskOptions options) =>
            (options.SamplingKeyColumnName, options.ScoreUnseenTasks, options.FitBackground) = ("Task", true, false);

        Assert.InRange(RSquared(kind, Draw(0), Draw(10), Adjust), 0.85, 1);
    }

    [Fact]
    public void NearCopiesUnderOneKeyMisleadNoTuning()
    {
        double[] rough = Direction(123);
        double[] w = Numbers.Make(120, feature => rough[feature..(feature + 4)].Sum() / 2);
        Example[] samples = Numbers.Make(50, sample => Row(w, 0.5) with { Key = sample });
        Example[] scans =
        [
            .. samples.SelectMany(sample =>
                Numbers.Make(3, _ =>
                    sample with
                    {
                        Features = [.. sample.Features.Zip(Gaussians(120), (x, noise) => x + (0.05f * noise))],
                    }
                )
            ),
        ];
        Example[] test = Numbers.Make(2000, _ => Row(w, 0.5));
        const MultiTaskModelKind Kind = MultiTaskModelKind.MultiTaskWasserstein;
        Assert.InRange(
            RSquared(Kind, scans, test, options => options.SamplingKeyColumnName = "Key"),
            RSquared(Kind, samples, test) - 0.05,
            1
        );
    }

    [Fact]
    public void OneMissingLabelChangesLittle()
    {
        double[][] truth = Numbers.Make(12, _ => Direction(8));
        float[][] loadings = Numbers.Make(500, _ => Gaussians(8));
        (float[][] Design, float[][] Labels) Draw(int count) =>
            Numbers.Make(count, _ => Gaussians(8)) is var factors
                ? (
                    Array.ConvertAll(factors, own =>
                        Numbers.Make(500, feature =>
                            own.Zip(loadings[feature], (a, b) => a * b).Sum() + Gaussians(1)[0]
                        )
                    ),
                    Array.ConvertAll(truth, w =>
                        Array.ConvertAll(factors, own => (float)(Dot(w, own) + (0.3 * Gaussians(1)[0])))
                    )
                )
                : default;

        ((float[][] design, float[][] labels), var test) = (Draw(60), Draw(200));
        double Score() =>
            Ml.Regression.EvaluateByTask(
                    Ml.Regression.Trainers.MultiTaskWasserstein(GroundMetric.Grid(500))
                        .Fit(Views.Wide(Ml, design, labels))
                        .Transform(Views.Wide(Ml, test.Design, test.Labels))
                )
                .Average(own => own.RSquared);

        double whole = Score();
        labels[5][7] = float.NaN;
        Assert.InRange(whole, 0.85, 1);
        Assert.Equal(whole, Score(), 0.005);
    }

    [Fact]
    public void HundredsOfTinyWideTasksDoAsWellAsOneRidge()
    {
        double[] w = Direction(600);
        Example[] Draw() => Numbers.Make(720, row => Row(w, 0.3, row % 240));

        // A ridge without tasks reaches 0.73.
        Assert.InRange(RSquared(MultiTaskModelKind.MultiTaskWasserstein, Draw(), Draw()), 0.68, 1);
    }

    [Fact]
    public void AColumnThatIsMostlyMissingAndTheClassItTakesAreNamed()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.Classes);
        setup.Fit(
            Setup
                .Rows()
                .Select(row =>
                    row.Class == "ç"
                        ? row with
                        {
                            Features = [.. row.Features[..7], float.NaN, .. row.Features[8..]],
                        }
                        : row
                )
        );
        string warning = Assert.Single(setup.Warnings);
        Assert.Contains("slot '7' of column 'Features'", warning, StringComparison.Ordinal);
        Assert.Contains("No row is left of class 'ç'", warning, StringComparison.Ordinal);
    }

    private static double Sigmoid(double logit) => 1 / (1 + Math.Exp(-logit));

    private static double Dot(double[] w, float[] x) => w.Zip(x, (weight, value) => weight * value).Sum();

    private static MultiTaskOptions Options(MultiTaskModelKind kind, Example[] rows)
    {
        MultiTaskOptions options = Setup.OptionsFor(kind, null, GroundMetric.Grid(rows[0].Features.Length));
        options.TaskColumnName = rows.Any(row => row.Task > 0) ? "Task" : null;
        options.ExampleWeightColumnName = "Weight";
        return options;
    }

    private float[] Gaussians(int count) => Numbers.Make(count, _ => (float)_random.NextGaussian());

    private double[] Direction(int features) =>
        Gaussians(features) is var w ? Array.ConvertAll(w, x => x / Math.Sqrt(w.Sum(own => (double)own * own))) : null!;

    private Example Row(double[] w, double noise, int task = 0, double bias = 0) =>
        Gaussians(w.Length) is var x ? new(x, (float)(Dot(w, x) + bias + (noise * Gaussians(1)[0])), task) : null!;

    private IDataView View(Example[] rows) => Views.Load(Ml, rows, rows[0].Features.Length);

    private double RSquared(
        MultiTaskModelKind kind,
        Example[] training,
        Example[] test,
        Action<MultiTaskOptions>? adjust = null
    )
    {
        MultiTaskOptions options = Options(kind, training);
        adjust?.Invoke(options);
        MultiTaskTransformer model = new MultiTaskRegressionTrainer(Ml, options).Fit(View(training));
        Assert.True(model.Model.Summary.Converged);
        return Ml.Regression.Evaluate(model.Transform(View(test))).RSquared;
    }

    private MultiTaskTransformer FitBinary(MultiTaskModelKind kind, Example[] rows)
    {
        MultiTaskOptions options = Options(kind, rows);
        options.LabelColumnName = "Answer";
        return new MultiTaskBinaryTrainer(Ml, options).Fit(View(rows));
    }

    private CalibratedBinaryClassificationMetrics Classify(
        MultiTaskModelKind kind,
        Example[] training,
        Example[] test
    ) => Ml.BinaryClassification.Evaluate(FitBinary(kind, training).Transform(View(test)), "Answer");

    public sealed record Example(
        float[] Features,
        float Label,
        int Task = 0,
        float Weight = 1,
        int Key = 0,
        double Chance = 0
    )
    {
        public bool Answer { get; init; } = Label > 0;
    }
}
