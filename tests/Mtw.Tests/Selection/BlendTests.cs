namespace Mtw.Tests;

public class BlendTests
{
    private const int Side = 8;

    private readonly MLContext _ml = Contexts.Create(0);
    private readonly GroundMetric _grid = GroundMetric.Grid(Side, Side);

    [Fact]
    public void ASmoothTruthGetsTheBackgroundAndASparseOneDoesNot()
    {
        MultiTaskModelParameters smooth = Fit(new MultiTaskWassersteinOptions { GroundMetric = _grid }, pixel =>
            Math.Sin((pixel / Side * 0.5) + (pixel % Side * 0.3))
        );
        Assert.InRange(MembersOf(smooth).Where(own => own.Ridge?.View.Blur > 0).Sum(own => own.Share), 0.9, 1.001);

        MultiTaskModelParameters sparse = Fit(new MultiTaskWassersteinOptions { GroundMetric = _grid }, pixel =>
            pixel is 9 or 30 or 52 ? 3 : 0
        );
        Assert.Equal(
            [9, 30, 52],
            Enumerable
                .Range(0, Side * Side)
                .OrderByDescending(pixel => Math.Abs(sparse.GetSparseWeights(0)[pixel]))
                .Take(3)
                .Order()
        );
        Assert.InRange(sparse.GetBackgroundWeights(0).Max(Math.Abs), 0, 0.3);

        // The other models keep their exact zeros unless asked.
        Assert.False(Fit(new LassoOptions(), pixel => Math.Sin(pixel / Side * 0.5)).HasBackground);
    }

    [Fact]
    public void ThePapersEntropyAndMarginalKeepTheSearchSharp()
    {
        MultiTaskModelParameters model = Fit(
            new MultiTaskWassersteinOptions
            {
                GroundMetric = _grid,
                EntropyRegularization = _grid.PaperEntropyRegularization,
                MarginalRegularization = _grid.GetPaperMarginalRegularization(),
            },
            pixel => Math.Sin(pixel / Side * 0.5)
        );
        Assert.False(model.HasBackground);

        // The path is at a reach of 12 steps' costs, and the search goes on from there by factors of 3.
        double[] triplings =
        [
            .. model
                .Candidates.Select(row => row.Penalties.L1Regularization / row.Penalties.TransportRegularization)
                .Select(reach => Math.Round(Math.Log(reach!.Value / (12 * _grid.GetCost(0, 1)), 3), 6))
                .Distinct(),
        ];
        Assert.Equal([0, 1], triplings[..2]);
        Assert.All(triplings, count => Assert.Equal(Math.Round(count), count));
    }

    [Theory]
    [MemberData(nameof(Setup.ForSearches), MemberType = typeof(Setup))]
    public void AnyModelCanHaveABackgroundWhichIsSavedAndCanBeRepeated(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        Row[] rows = Setup.Rows(count: 24);

        foreach (double? strength in (double?[])[null, 0.05])
        {
            MultiTaskTransformer model = setup.Fit(
                rows,
                options =>
                    (options.FitBackground, options.NumberOfFolds, options.ConvergenceTolerance) = (true, 2, 1e-8),
                strength
            );
            Assert.True(model.Model is { HasBackground: true, Summary.Converged: true });
            Assert.Equal(
                ModelDescription.Of(model, setup.View(rows)),
                ModelDescription.Of(setup.Reload(model), setup.View(rows))
            );

            MultiTaskPenalties saved = MultiTaskModelParameters.From(setup.Reload(model)).Penalties;
            MultiTaskTransformer again = setup.Fit(
                rows,
                options =>
                    (options.Candidates, options.NumberOfFolds, options.ConvergenceTolerance) = ([saved], 2, 1e-8),
                strength: null
            );
            Assert.Equal(model.Model.AllWeights(), again.Model.AllWeights());

            // A single classifier's scale comes from folds, whose fits now start cold.
            Close.Relative(setup.Scores(model, rows), setup.Scores(again, rows), saved.Blend is null ? 1e-3 : 0);
        }
    }

    [Fact]
    public void ABlendIsTheSumOfItsMembersAndExplainsItself()
    {
        MultiTaskModelParameters Mtw(params MultiTaskPenalties[] candidates) =>
            Fit(
                new MultiTaskWassersteinOptions
                {
                    GroundMetric = _grid,
                    Candidates = candidates.Length > 0 ? candidates : null,
                },
                pixel => pixel is 9 or 10 or 30 or 31 ? 3 : 0.6 * Math.Sin(pixel)
            );

        MultiTaskModelParameters blend = Mtw();
        BlendMember[] members = MembersOf(blend);
        Assert.True(
            members.Length > 2 && members.Any(own => own.Ridge is null) && members.Any(own => own.Ridge is not null)
        );
        Assert.All(Enumerable.Range(0, 2), target => Assert.Equal(1, members.Sum(own => own.Factors[target]), 1e-12));
        double[][] parts = Array.ConvertAll(members, member =>
            Mtw(blend.Penalties with { Blend = new BlendText([member]).ToText() }).AllWeights()
        );
        Close.Relative(blend.AllWeights(), Numbers.Make(parts[0].Length, at => parts.Sum(own => own[at])), 1e-4);

        string[] lines = blend.Explain().Split('\n');
        Assert.All(members, member =>
            Assert.Contains(FormattableString.Invariant($"{100 * member.Share,5:F1}% {member.Name}"), lines)
        );
        Assert.Contains(lines, line => line.Contains("With no features that is", StringComparison.Ordinal));
        Assert.DoesNotContain(lines, line => line.StartsWith("Warning", StringComparison.Ordinal));

        // Any row of the table can be passed back too.
        Assert.All(blend.Candidates.Where((_, index) => index % 5 == 0), row =>
            Assert.True(Mtw(row.Penalties).Summary.Converged)
        );
    }

    [Fact]
    public void ABlendThatIsDamagedOrForOtherDataIsNamed()
    {
        MultiTaskPenalties chosen = Fit(new MultiTaskWassersteinOptions { GroundMetric = _grid }, _ => 1).Penalties;
        var setup = new Setup(MultiTaskModelKind.MultiTaskWasserstein, Shape.Wide);
        object Refit(string? blend) =>
            setup.Fit(Setup.Rows(), options =>
                options.Candidates = [chosen with { Blend = blend, LabelScales = null }]
            );

        Close.Fails<ArgumentException>(() => Refit(chosen.Blend), "Blend", "outputs");
        Assert.All(
            (string[])["", "null", "{}", "{\"Members\":[null]}", "{\"Members\":[{}]}", chosen.Blend![..40]],
            text => Close.Fails<ArgumentException>(() => Refit(text), "Blend", "unchanged")
        );
        Close.Fails<ArgumentException>(
            () => Fit(new LassoOptions { L1Regularization = 1, Candidates = [new() { Blend = chosen.Blend }] }, _ => 1),
            "Blend"
        );
    }

    [Fact]
    public void AModelOfNoiseSaysSo()
    {
        bool Warns(Setup setup, int seed)
        {
            Row[] rows =
            [
                .. Setup.Rows().Zip(Setup.Rows(seed), (row, other) => row with { Features = other.Features }),
            ];
            MultiTaskTransformer model = setup.Fit(
                rows,
                options => (options.NumberOfFolds, options.ConvergenceTolerance) = (3, 1e-6),
                strength: null
            );
            bool warns = setup.Warnings.Any(own => own.Contains("uses no features", StringComparison.Ordinal));
            string explained = MultiTaskModelParameters.From(setup.Reload(model)).Explain();
            Assert.Equal(warns, explained.Contains("Warning", StringComparison.Ordinal));
            return warns;
        }

        // As in any test of significance, noise passes now and then.
        IEnumerable<bool> warned =
            from kind in (MultiTaskModelKind[])[MultiTaskModelKind.MultiTaskWasserstein, MultiTaskModelKind.Lasso]
            from shape in Enum.GetValues<Shape>()
            from seed in (int[])[3, 4]
            select Warns(new(kind, shape), seed);
        Assert.InRange(warned.Count(own => own), 17, 20);
    }

    [Fact]
    public void AWeightIsInUseWhateverItsFeaturesUnits()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.Wide);
        MultiTaskModelParameters model = setup
            .Fit(
                Setup
                    .Rows()
                    .Select(row => row with { Features = [.. row.Features.Select((x, at) => at == 1 ? 1e9f * x : x)] }),
                options => options.StandardizeFeatures = true,
                strength: 0.3
            )
            .Model;
        Assert.Equal(6, model.AllWeights().Count(weight => weight != 0));
        Assert.Contains("uses 6 of 36 weights", model.Explain(), StringComparison.Ordinal);
    }

    [Fact]
    public void PoolingHelpsSmallTasksThatAreAlike()
    {
        var random = new Random(0);
        double[] common = Numbers.Make(10, _ => random.NextGaussian());
        Trial trial = Trial.Observe(
            Numbers.Make(30, _ => Numbers.Make(4, _ => Numbers.Make(10, _ => (float)random.NextGaussian()))),
            Numbers.Make(30, _ => Array.ConvertAll(common, weight => weight + (0.1 * random.NextGaussian()))),
            5,
            random
        );
        MultiTaskModelParameters model = _ml
            .Regression.Trainers.MultiTaskWasserstein(GroundMetric.Grid(10), taskColumnName: "Task")
            .Fit(trial.ToView(_ml))
            .Model;

        // Four rows say little of ten weights, so only pooling can come this near.
        Assert.InRange(
            Numbers.RootMeanSquare(
                trial.Truth.SelectMany(own => own).Zip(model.AllWeights(), (truth, weight) => truth - weight)
            ),
            0,
            0.2
        );
    }

    [Fact]
    public void SettingsThatCannotGoTogetherAreNamed()
    {
        var trainers = _ml.Regression.Trainers;
        object Listing(MultiTaskPenalties setting) =>
            trainers.Lasso(new LassoOptions { L1Regularization = 1, Candidates = [setting] });
        Close.Fails<ArgumentException>(
            () => trainers.Lasso(new LassoOptions { Loss = MultiTaskLoss.Logistic }),
            "Loss",
            "classification"
        );
        Close.Fails<ArgumentException>(
            () => _ml.BinaryClassification.Trainers.Lasso(new LassoOptions { Loss = MultiTaskLoss.Multinomial }),
            "Logistic"
        );
        Close.Fails<ArgumentException>(
            () =>
                _ml.MulticlassClassification.Trainers.Lasso(
                    new LassoOptions { Loss = MultiTaskLoss.Logistic, EstimateNoiseLevels = true }
                ),
            "EstimateNoiseLevels"
        );
        Close.Fails<ArgumentException>(
            () => trainers.Lasso(new LassoOptions { FitBackground = true, EnforceNonNegativity = true }),
            "FitBackground",
            "EnforceNonNegativity"
        );
        Close.Fails<ArgumentException>(
            () => trainers.Lasso(new LassoOptions { L2Regularization = -1 }),
            "L2Regularization"
        );
        Close.Fails<ArgumentException>(
            () => Listing(new() { BackgroundRegularization = 1, BackgroundSmoothing = 1 }),
            "BackgroundMetric"
        );
        Close.Fails<ArgumentException>(
            () => Listing(new() { BackgroundRegularization = 1, CommonBackgroundRegularization = 1 }),
            "BiasRegularization"
        );
        Close.Fails<ArgumentException>(
            () => Fit(new LassoOptions { L1Regularization = 1, Candidates = [new() { LabelScales = [1] }] }, _ => 1),
            "LabelScales",
            "2 tasks"
        );
        Close.Fails<ArgumentException>(
            () => Fit(new LassoOptions { BackgroundMetric = GroundMetric.Grid(3) }, _ => 1),
            "BackgroundMetric",
            "64"
        );
    }

    [SkippableFact]
    public void UntunedMtwBeatsThePapersModelOnRealDigits()
    {
        DigitImages digits = DigitImages.ReadMfeat(Repository.Data("mfeat"));
        (Digit[] training, Digit[] test) = digits.Split(10, seed: 1);
        double LogLoss(MultiTaskWassersteinOptions options)
        {
            options.GroundMetric = GroundMetric.Grid(16, 15);
            var model = _ml
                .Transforms.Conversion.MapValueToKey("Label")
                .Append(_ml.MulticlassClassification.Trainers.MultiTaskWasserstein(options))
                .Fit(digits.View(_ml, training));
            return _ml.MulticlassClassification.Evaluate(model.Transform(digits.View(_ml, test))).LogLoss;
        }

        Assert.InRange(LogLoss(new()), 0, LogLoss(new() { Loss = MultiTaskLoss.Squared, FitBackground = false }));
    }

    private static BlendMember[] MembersOf(MultiTaskModelParameters model) => model.Penalties.ParseBlend()!.Members;

    /// <summary>Two targets with the same weights, on 40 rows.</summary>
    private MultiTaskModelParameters Fit(MultiTaskOptions options, Func<int, double> weightOf)
    {
        var random = new Random(0);
        float[][] design = Numbers.Make(40, _ => Numbers.Make(Side * Side, _ => (float)random.NextGaussian()));
        Trial trial = Trial.Observe(
            [design, design],
            Numbers.Make(2, _ => Numbers.Make(Side * Side, weightOf)),
            signalToNoise: 4,
            random
        );
        return new MultiTaskRegressionTrainer(_ml, options).Fit(Views.Wide(_ml, design, trial.Labels)).Model;
    }
}
