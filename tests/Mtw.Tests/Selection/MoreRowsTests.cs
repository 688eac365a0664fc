namespace Mtw.Tests;

/// <summary>
/// Data on which a search goes wrong only with more rows, or with one odd row. "The blend" is the Lasso with a
/// background, z and noise are standard normal, and errors are root mean squares on new rows.
/// </summary>
public class MoreRowsTests
{
    private readonly MLContext _ml = Contexts.Create(0);
    private Random _random = new(0);

    public static TheoryData<MultiTaskModelKind> Kinds => Setup.Kinds;

    [Theory]
    [InlineData(0, 50)]
    [InlineData(1, 50)]
    [InlineData(2, 10)]
    [InlineData(3, 150)]
    public void ALargeBaselineHidesNoWeights(int seed, int tasks)
    {
        _random = new(seed);
        float[] drawn = Gaussians(50);
        float[] w = Array.ConvertAll(drawn, weight => weight - drawn.Average());
        Views.TaskRow Draw(int row)
        {
            (float[] z, float baseline) = (Gaussians(50), Noise(50));
            return new([.. z.Select(value => value + baseline)], Dot(w, z) + Noise(0.3), row % tasks);
        }

        Assert.InRange(
            Error(TheBlend(standardize: true), Numbers.Make(30 * tasks, Draw), Numbers.Make(3000, Draw)),
            0,
            0.37
        );
    }

    [Fact]
    public void StrengthsReachTheFarEndOfTheSpectrum()
    {
        static float[] RunningSum(float[] values)
        {
            float sum = 0;
            return Array.ConvertAll(values, value => sum += value);
        }

        Views.TaskRow Draw(int _) =>
            Gaussians(200) is var z
                ? new(RunningSum(RunningSum(z)), z.Where((_, at) => at % 25 == 0).Sum() + Noise(0.3), 0)
                : null!;
        Assert.InRange(
            Error(TheBlend(standardize: false), Numbers.Make(3000, Draw), Numbers.Make(2000, Draw)),
            0,
            0.45
        );
    }

    [Theory]
    [InlineData(300, 1, false)]
    [InlineData(1000, 1, false)]
    [InlineData(10_000, 1, false)]
    [InlineData(1000, 8, false)]
    [InlineData(1000, 1, true)]
    public void NearlyExactLabelsAreFittedToTheirPrecision(int rows, int tasks, bool hasKeys)
    {
        float[] w = Gaussians(20);
        Views.TaskRow Draw(int row) => Gaussians(20) is var x ? new(x, Dot(w, x) + Noise(1e-4), row % tasks) : null!;
        LassoOptions options = TheBlend(standardize: true);
        Views.TaskRow[] training = Numbers.Make(rows, Draw);
        if (hasKeys)
        {
            training = [.. training.Select((row, index) => row with { Task = index / 4 })];
            options.SamplingKeyColumnName = nameof(Views.TaskRow.Task);
        }

        Assert.InRange(Error(options, training, Numbers.Make(2000, Draw)), 0, 2e-4);
    }

    [Fact]
    public void ABlendIsAsGoodAsTheLassoThatIsAmongItsMembers()
    {
        const int Features = 1500;
        float[] w = Numbers.Make(Features, feature => feature < 3 ? 1 : feature % 10 == 0 ? Noise(1) : 0);
        Views.TaskRow Draw(int _) =>
            Numbers.Make(Features, feature => feature < 3 ? Noise(1) : _random.NextDouble() < 0.005 ? 1 : 0) is var x
                ? new(x, Dot(w, x) + Noise(0.3), 0)
                : null!;

        (Views.TaskRow[] training, Views.TaskRow[] test) = (Numbers.Make(1500, Draw), Numbers.Make(3000, Draw));
        Assert.InRange(
            Error(new MultiTaskWassersteinOptions { GroundMetric = GroundMetric.Grid(Features) }, training, test),
            0,
            1.1 * Error(new LassoOptions(), training, test)
        );
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void TasksWithOneRowDoNotDrownTheOthers(MultiTaskModelKind kind)
    {
        float[] levels = Numbers.Make(44, _ => Noise(100));
        Views.TaskRow Draw(int task) =>
            Gaussians(20) is var x ? new(x, (2 * x[3]) - x[7] + levels[task] + Noise(0.3), task) : null!;

        Views.TaskRow[] four = Numbers.Make(120, row => Draw(row % 4));
        Views.TaskRow[] test = Numbers.Make(2000, row => Draw(row % 4));
        foreach (int loners in (int[])[1, 40])
        {
            Views.TaskRow[] training = [.. four, .. Numbers.Make(loners, task => Draw(4 + task))];
            Assert.InRange(Error(Setup.OptionsFor(kind, null, GroundMetric.Grid(20)), training, test), 0, 0.42);
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void ATargetWithOneLabelHarmsNoOther(MultiTaskModelKind kind)
    {
        float[][] design = Numbers.Make(60, _ => Gaussians(20));
        float[][] labels =
        [
            Array.ConvertAll(design, x => (2 * x[3]) + Noise(0.3)),
            Numbers.Make(60, row => row == 17 ? 1000 : float.NaN),
        ];
        MultiTaskModelParameters model = new MultiTaskRegressionTrainer(
            _ml,
            Setup.OptionsFor(kind, null, GroundMetric.Grid(20))
        )
            .Fit(Views.Wide(_ml, design, labels))
            .Model;

        // The features are standard normal, so the error follows from the weights.
        double squares = model.GetWeights(0).Select((weight, at) => Math.Pow(weight - (at == 3 ? 2 : 0), 2)).Sum();
        Assert.InRange(Math.Sqrt(0.09 + squares + Math.Pow(model.Biases[0], 2)), 0, 0.4);
        Assert.Equal(1000, model.Biases[1], 1.0);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void AColumnThatVariesInItsLastBitIsConstant(MultiTaskModelKind kind)
    {
        // Where the constants differ between tasks, a pooled model may rightly use them as the tasks' marks.
        bool isPooled = kind == MultiTaskModelKind.MultiTaskWasserstein;
        Views.TaskRow Draw(int row, float shift)
        {
            float constant = 0.7f + (isPooled ? 0 : row % 10) + shift;
            float[] x = [.. Gaussians(5), _random.Next(2) == 0 ? constant : MathF.BitIncrement(constant)];
            return new(x, x[0] - x[1] + Noise(0.3), row % 10);
        }

        MultiTaskOptions options = Setup.OptionsFor(kind, null, GroundMetric.Grid(6));
        options.StandardizeFeatures = true;
        Assert.InRange(
            Error(options, Numbers.Make(300, row => Draw(row, 0)), Numbers.Make(1000, row => Draw(row, 1))),
            0,
            0.37
        );
    }

    [Fact]
    public void ABlendThatIsWorseThanNoFeaturesIsWarnedOfWhateverItsLeader()
    {
        using var search = new SearchBench(new LabelledProblem(0, "wide", 40).Read(MultiTaskLoss.Squared).Data);
        var table = new ScoreTable(search.Folds, byLogLoss: false, labelScales: null);
        PathResult Scoring(float factor)
        {
            var scores = new HeldOutScores(Array.ConvertAll(table.HeldOut.Labels, label => factor * label), true);
            return new(table.Score("", new RidgeCandidate(new(), null), scores), scores, 0);
        }

        bool Helps(float blend) =>
            new SearchResult(Scoring(blend), table, _ => new()) { Leader = Scoring(1).Best }.FeaturesHelp;
        Assert.True(Helps(0.9f));
        Assert.False(Helps(-1));
    }

    [Theory]
    [InlineData(MultiTaskModelKind.DirtyModel, Shape.Classes)]
    [InlineData(MultiTaskModelKind.DirtyModel, Shape.ClassesByTask)]
    [InlineData(MultiTaskModelKind.DirtyModel, Shape.Wide)]
    [InlineData(MultiTaskModelKind.MultiLevelLasso, Shape.Classes)]
    public void ThePartsOfABlendMakeUpItsSparseWeights(MultiTaskModelKind kind, Shape shape)
    {
        // A classifier's search blends the model under two losses. Here its two members differ in strength.
        var setup = new Setup(kind, shape);
        MultiTaskPenalties strong = Setup.OptionsFor(kind, 0.06).GivenPenalties;
        BlendMember[] members =
        [
            new("first", [0.7]),
            new("ridge", [0.2]) { Ridge = new() },
            new("second", [0.4]) { Kind = kind, Sparse = Setup.OptionsFor(kind, 0.02).GivenPenalties },
        ];
        MultiTaskModelParameters model = setup
            .Fit(
                Setup.Rows(),
                options => options.Candidates = [strong with { Blend = new BlendText(members).ToText() }],
                null
            )
            .Model;
        Assert.Contains(model.Record.CommonWeights!, weights => weights.Any(weight => weight != 0));
        Assert.All(Enumerable.Range(0, shape.Responses()), response =>
            Close.Absolute(
                model.ByResponse(model.GetSparseWeights)(response),
                model.Record.CommonWeights![response].Zip(model.Record.SpecificWeights![response], (common, specific) =>
                    kind == MultiTaskModelKind.DirtyModel ? common + specific : common * specific
                ),
                1e-12
            )
        );
    }

    [Fact]
    public void ABlendOfRidgesHasARidgesObjectiveAndNoBarycenter()
    {
        Views.TaskRow Draw(int _) => Gaussians(64) is var x ? new(x, x.Sum() + Noise(1), 0) : null!;
        MultiTaskModelParameters model = _ml
            .Regression.Trainers.MultiTaskWasserstein(GroundMetric.Grid(8, 8))
            .Fit(Views.Load(_ml, Numbers.Make(50, Draw), 64))
            .Model;
        Assert.All(model.Penalties.ParseBlend()!.Members, member => Assert.NotNull(member.Ridge));
        Assert.InRange(model.Summary.Objective / model.Summary.ZeroModelLoss, 1e-9, 0.2);
        Assert.Null(model.PositiveBarycenter);
        Assert.Null(model.NegativeBarycenter);
    }

    [Fact]
    public void WithOneResponseTheLassoIsOneMember()
    {
        Views.TaskRow Draw(int _) => Gaussians(30) is var x ? new(x, (2 * x[4]) + Noise(0.3), 0) : null!;
        MultiTaskModelParameters model = _ml
            .Regression.Trainers.MultiTaskWasserstein(GroundMetric.Grid(30))
            .Fit(Views.Load(_ml, Numbers.Make(40, Draw), 30))
            .Model;
        Assert.Contains(model.Candidates, row => row.Name == "Lasso");
        Assert.DoesNotContain(model.Candidates, row => row.Name == "group Lasso");
    }

    [Theory]
    [InlineData(Shape.ByTask)]
    [InlineData(Shape.Classes)]
    public void ProgressNeverRunsBackwards(Shape shape)
    {
        List<(TrainingStage, int Done, int Total)> reports = [];
        new Setup(MultiTaskModelKind.DirtyModel, shape).Fit(
            Setup.Rows(),
            options =>
            {
                (options.FitBackground, options.ConvergenceTolerance) = (true, 1e-8);
                ((DirtyModelOptions)options).L1Regularization = 0.05;
                options.Progress = new Listener(report =>
                    reports.Add((report.Stage, report.CompletedFits, report.TotalFits))
                );
            },
            strength: null
        );
        Assert.InRange(reports.Count, 40, int.MaxValue);
        Assert.Equal(reports.Order(), reports);
    }

    private static LassoOptions TheBlend(bool standardize) =>
        new() { FitBackground = true, StandardizeFeatures = standardize };

    private static float Dot(float[] w, float[] x) => (float)w.Zip(x, (weight, value) => (double)weight * value).Sum();

    private float Noise(double deviation) => (float)(deviation * _random.NextGaussian());

    private float[] Gaussians(int count) => Numbers.Make(count, _ => Noise(1));

    private double Error(MultiTaskOptions options, Views.TaskRow[] training, Views.TaskRow[] test)
    {
        int features = test[0].Features.Length;
        options.TaskColumnName = test.Any(row => row.Task > 0) ? nameof(Views.TaskRow.Task) : null;
        MultiTaskTransformer model = new MultiTaskRegressionTrainer(_ml, options).Fit(
            Views.Load(_ml, training, features)
        );
        Assert.True(model.Model.Summary.Converged, model.Model.Explain());
        return _ml.Regression.Evaluate(model.Transform(Views.Load(_ml, test, features))).RootMeanSquaredError;
    }
}
