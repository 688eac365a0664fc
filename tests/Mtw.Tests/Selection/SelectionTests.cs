namespace Mtw.Tests;

public class SelectionTests
{
    public static TheoryData<MultiTaskModelKind, Shape> All => Setup.All;

    public static TheoryData<MultiTaskModelKind> Kinds => Setup.Kinds;

    [Theory]
    [MemberData(nameof(Kinds))]
    public void TheBestCandidateIsRefittedAndThreadsChangeNothing(MultiTaskModelKind kind)
    {
        var setup = new Setup(kind, Shape.ByTask);
        Row[] rows = Setup.Rows(count: 300);
        MultiTaskTransformer Fit(int threads) =>
            setup.Fit(rows, options => options.NumberOfThreads = threads, strength: null);
        MultiTaskTransformer chosen = Fit(1);
        Assert.Equal(ModelDescription.Of(chosen, setup.View(rows)), ModelDescription.Of(Fit(4), setup.View(rows)));

        // The noise has variance 0.09, which no model can beat by much and a good one comes near.
        IReadOnlyList<CandidateScore> table = chosen.Model.Candidates;
        CandidateScore best = table.MinBy(candidate => candidate.MeanSquaredError)!;
        if (kind == MultiTaskModelKind.MultiTaskWasserstein)
        {
            // The table's best single model leads the blend, which is the last row. An average's squared error is
            // never above its members' mean, and no member is more than 2.5 standard errors behind the leader.
            CandidateScore leader = table.SkipLast(1).MinBy(candidate => candidate.MeanSquaredError)!;
            Assert.EndsWith($"% {leader.Name}", chosen.Model.Explain().Split('\n')[1], StringComparison.Ordinal);
            best = table[^1];
            Assert.InRange(best.MeanSquaredError, 0, leader.MeanSquaredError + leader.StandardError);
        }

        Assert.Equal(best.Penalties, chosen.Model.Penalties);
        Assert.InRange(best.MeanSquaredError, 0.07, 0.13);
        Close.Models(
            setup.Fit(rows, options => options.Candidates = [best.Penalties], strength: null).Model,
            chosen.Model,
            1e-12
        );
    }

    [Fact]
    public void TheTableIsLeaveOneOutByHand()
    {
        // With a fold for each row the assignment does not matter. Each fold must learn its own means and scales.
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.Wide);
        Row[] rows = [.. Setup.Rows(count: 9).Select((row, index) => row with { Weight = 1 + index })];
        double[] strengths = [0.3, 0.1];
        IReadOnlyList<CandidateScore> table = setup
            .Fit(
                rows,
                options =>
                    (options.NumberOfFolds, options.StandardizeFeatures, options.Candidates) = (
                        50,
                        true,
                        [.. strengths.Select(l1 => new MultiTaskPenalties { L1Regularization = l1 })]
                    ),
                strength: null
            )
            .Model.Candidates;

        double Error(double strength, Row left) =>
            setup
                .Scores(
                    setup.Fit(rows.Where(row => row != left), options => options.StandardizeFeatures = true, strength),
                    [left]
                )
                .Zip(left.Targets, (score, target) => Math.Pow(score - target, 2))
                .Average();
        Close.Relative(
            strengths.Select(strength =>
                rows.Sum(row => row.Weight * Error(strength, row)) / rows.Sum(row => row.Weight)
            ),
            table.Select(row => row.MeanSquaredError),
            1e-3
        );
    }

    [Fact]
    public void FoldsAreEvenWithinEachClassAndFollowTheSeed()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.Classes);
        TrainingData data = TrainingDataReader.Read(
            setup.View(Setup.Rows()),
            new("Class", "Features", null, null, LabelKind.Class),
            _ => { },
            default
        );
        int[] folds = Folds.Assign(data.Rows, data.Classes, keys: null, 4, seed: 0).FoldOfRow;
        Assert.All(folds.Zip(data.Classes!).GroupBy(row => row.Second), rows =>
        {
            int[] sizes = Numbers.Make(4, fold => rows.Count(row => row.First == fold));
            Assert.InRange(sizes.Max() - sizes.Min(), 0, 1);
        });

        double Error(int seed) =>
            Contexts
                .Create(seed)
                .MulticlassClassification.Trainers.Lasso("Class")
                .Fit(setup.View(Setup.Rows()))
                .Model.Candidates[5]
                .MeanSquaredError;
        Assert.Equal(Error(1), Error(1));
        Assert.NotEqual(Error(1), Error(2));
    }

    [Theory]
    [MemberData(nameof(All))]
    public void VeryFewRowsStillTrain(MultiTaskModelKind kind, Shape shape)
    {
        var setup = new Setup(kind, shape);
        Row[] rows = [.. Setup.Rows(count: 4).Select(row => row with { Class = row.Task })];
        MultiTaskModelParameters model = setup
            .Fit(rows, options => options.ConvergenceTolerance = 1e-8, strength: null)
            .Model;
        Assert.True(model.Summary.Converged);
        Assert.NotEmpty(model.Candidates);
        Assert.All(setup.Warnings, warning => Assert.Contains("uses no features", warning, StringComparison.Ordinal));
        setup.Warnings.Clear();

        MultiTaskTransformer single = setup.Fit(
            rows = rows[..(shape.HasClasses() ? 3 : 1)],
            options => options.ConvergenceTolerance = 1e-8,
            strength: null
        );
        Assert.All(setup.Scores(single, rows), score => Assert.True(float.IsFinite(score)));
        Assert.Contains("cannot be cross-validated", Assert.Single(setup.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void CandidatesCoverWhatIsUsefulAndKeepWhatIsGiven()
    {
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.Wide);
        IDataView data = setup.View(Setup.Rows());
        var trainers = setup.Context.Regression.Trainers;
        foreach (
            MultiTaskTrainer dirty in new[]
            {
                trainers.DirtyModel("Targets"),
                trainers.DirtyModel("Targets", l1Regularization: 0.1),
                trainers.DirtyModel("Targets", groupRegularization: 0.1),
            }
        )
        {
            double[] ratios =
            [
                .. dirty
                    .GetCandidates(data)
                    .Select(candidate => candidate.GroupRegularization!.Value / candidate.L1Regularization!.Value),
            ];
            Close.Absolute([1, Math.Sqrt(3)], [ratios.Min(), ratios.Max()], 1e-12);
        }

        IReadOnlyList<MultiTaskPenalties> mtw = trainers
            .MultiTaskWasserstein(GroundMetric.Grid(3, 4), "Targets")
            .GetCandidates(data);
        Assert.Contains(mtw, candidate => candidate.MarginalRegularization > 10 * candidate.EntropyRegularization);
        Assert.Contains(mtw, candidate => candidate.MarginalRegularization < candidate.EntropyRegularization);

        MultiTaskModelParameters partly = trainers
            .MultiTaskWasserstein(
                GroundMetric.Grid(3, 4),
                "Targets",
                l1Regularization: 0.03,
                marginalRegularization: 0.7
            )
            .Fit(data)
            .Model;
        Assert.True(partly.Candidates.Count > 10);
        Assert.All(partly.Candidates, candidate =>
            Assert.True(candidate.Penalties is { L1Regularization: 0.03, MarginalRegularization: 0.7 })
        );
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void ProbabilitiesAreCalibrated(MultiTaskModelKind kind)
    {
        var setup = new Setup(kind, Shape.Classes);
        Row[] test = Setup.Rows(seed: 9, count: 2000);
        float[][] probabilities = [.. setup.Scores(setup.Fit(Setup.Rows(count: 300), strength: 0.02), test).Chunk(3)];
        double accuracy = probabilities
            .Zip(test, (row, truth) => Setup.Names[Array.IndexOf(row, row.Max())] == truth.Class ? 1.0 : 0)
            .Average();
        Assert.InRange(probabilities.Average(row => row.Max()), accuracy - 0.04, accuracy + 0.04);
    }

    [SkippableFact]
    public void ThePapersDigitsNeedNoSettings()
    {
        DigitImages digits = DigitImages.ReadMfeat(Repository.Data("mfeat"));
        var ml = Contexts.Create(0);
        (Digit[] training, Digit[] test) = digits.Split(10, seed: 0);
        var model = ml
            .Transforms.Conversion.MapValueToKey("Label")
            .Append(ml.MulticlassClassification.Trainers.MultiTaskWasserstein(GroundMetric.Grid(16, 15)))
            .Fit(digits.View(ml, training));
        Assert.InRange(
            ml.MulticlassClassification.Evaluate(model.Transform(digits.View(ml, test))).MicroAccuracy,
            0.9,
            1
        );
    }
}
