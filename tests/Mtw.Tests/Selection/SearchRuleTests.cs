namespace Mtw.Tests;

/// <summary>The rules of the search, one by one.</summary>
public class SearchRuleTests
{
    private static readonly double[] Base = [1, 2, 3, 4];

    [Fact]
    public void AShareFallsWithTheSquareOfTheStandardErrorsBehind()
    {
        // Each of four differences is z / 2 ± 1, so their sum is 2z and its standard error is 2.
        static ScoredCandidate Behind(double z, bool converged = true) =>
            Row([.. Base.Select((own, part) => own + (z / 2) + (part % 2 == 0 ? 1 : -1))], converged);
        static ScoredCandidate Row(double[] parts, bool converged) =>
            new("", new RidgeCandidate(new(), null), [parts], 0, 0, converged);

        ScoredCandidate best = Row(Base, converged: true);
        double[] shares =
        [
            .. MemberWeights
                .Of([Behind(1), best, Behind(2), Behind(3), Behind(-1, converged: false), Behind(1)])
                .Select(own => own[0]),
        ];
        double[] expected = [Math.Exp(-0.5), 1, Math.Exp(-2), 0, 0, 0];
        Close.Absolute(expected.Select(share => share / expected.Sum()), shares, 1e-12);
    }

    [Theory]
    [InlineData(200, 5)]
    [InlineData(1500, 4)]
    [InlineData(60_000, 1)]
    public void LargeDataAreScoredOnFewerFolds(int rows, int folds)
    {
        int[] all = [.. Enumerable.Range(0, rows)];
        var assigned = new Folds(new(1, [], [], [], false), Array.ConvertAll(all, row => row % 5), all, true);
        Assert.Equal(folds, assigned.CountHolding(1000));
    }

    [Fact]
    public void WhatIsLeftOutIsLoggedAndExplained()
    {
        var random = new Random(0);
        float[][] design = Numbers.Make(80, _ => Numbers.Make(900, _ => (float)random.NextGaussian()));
        Trial trial = Trial.Observe([design], [Numbers.Make(900, feature => Math.Sin(feature / 40.0))], 10, random);
        var ml = Contexts.Create(0);
        var log = new List<string>();
        ml.Log += (_, message) => log.Add(message.RawMessage);
        string explained = ml
            .Regression.Trainers.MultiTaskWasserstein(GroundMetric.Grid(900))
            .Fit(Views.Wide(ml, design, trial.Labels))
            .Model.Explain();
        string line = Assert.Single(explained.Split('\n'), own =>
            own.StartsWith("Not tried", StringComparison.Ordinal)
        );
        Assert.Contains("transport (cheaper models of its kind were far behind)", line, StringComparison.Ordinal);
        Assert.Contains(line, log);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void ClassesAreSpreadWithinTasksOnlyWhereTheyAreBalancedByDesign(bool isBalanced)
    {
        var random = new Random(0);
        int[] all = [.. Enumerable.Range(0, 400)];
        var data = new Dataset(
            1,
            Array.ConvertAll(all, row => new FeatureRow([row], null)),
            Array.ConvertAll(all, _ => 1.0),
            [.. all.Chunk(10).Select(rows => new TaskRows(rows, [new float[10]]))],
            true
        );
        int[] Classes() =>
            [
                .. all.Chunk(10)
                    .SelectMany(rows => random.Shuffled(rows.Select(row => isBalanced ? row % 2 : random.Next(2)))),
            ];
        int[] classes = Classes();
        int[] folds = Folds.Assign(data, classes, null, 5, seed: 0).FoldOfRow;
        if (isBalanced)
        {
            Assert.Equal(400, all.DistinctBy(row => (row / 10, classes[row], folds[row])).Count());
        }
        else
        {
            Assert.Equal(folds, Folds.Assign(data, Classes(), null, 5, seed: 0).FoldOfRow);
        }
    }

    [Fact]
    public void APathThatIsStillFallingGoesBeyondItsPlan()
    {
        var random = new Random(0);
        float[][] design = Numbers.Make(60, _ =>
            Numbers.Make(3, feature => (float)(random.NextGaussian() * Math.Pow(1e-3, feature)))
        );
        var ml = Contexts.Create(0);
        IDataView data = Views.Wide(
            ml,
            design,
            [Array.ConvertAll(design, x => x[0] + (1e3f * x[1]) + (1e6f * x[2]) + (0.1f * random.NextSingle()))]
        );
        MultiTaskTrainer trainer = ml.Regression.Trainers.Lasso();
        MultiTaskModelParameters model = trainer.Fit(data).Model;
        Assert.InRange(
            model.Penalties.L1Regularization!.Value,
            0,
            trainer.GetCandidates(data)[^1].L1Regularization!.Value / 100
        );
        Assert.Equal(1e6, model.GetWeights(0)[2], 2e4);
    }

    [Fact]
    public void AChosenClassifierIsCalibratedOnTheScoresThatChoseIt()
    {
        var stages = new HashSet<TrainingStage>();
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.Classes);
        MultiTaskModelParameters chosen = setup
            .Fit(
                Setup.Rows(),
                options => options.Progress = new Listener(report => stages.Add(report.Stage)),
                strength: null
            )
            .Model;
        Assert.Equal([TrainingStage.Selection, TrainingStage.Fitting], stages);
        Assert.Equal(
            setup
                .Fit(Setup.Rows(), options => options.Candidates = [chosen.Penalties], strength: null)
                .Model.ProbabilityScale!.Value,
            chosen.ProbabilityScale!.Value,
            1e-3
        );
    }
}
