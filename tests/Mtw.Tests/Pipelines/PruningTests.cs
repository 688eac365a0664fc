namespace Mtw.Tests;

public class PruningTests
{
    [Theory]
    [InlineData(0.001, false)]
    [InlineData(0.05, false)]
    [InlineData(0.05, true)]
    public void PruningLeavesExactZerosAndMovesTheScoresByNoMoreThanItsTolerance(double tolerance, bool standardize)
    {
        // Features far from 0 and of unequal units show a bias that is not made up for, and a rule that has units.
        Row[] rows = Array.ConvertAll(Setup.Rows(), row =>
            row with
            {
                Features = [.. row.Features.Select((value, at) => (value + 20) * (1 + (at % 3)))],
            }
        );
        var setup = new Setup(MultiTaskModelKind.MultiTaskWasserstein, Shape.ByTask);
        MultiTaskTransformer Fit(double pruning) =>
            setup.Fit(rows, options =>
            {
                options.StandardizeFeatures = standardize;
                ((MultiTaskWassersteinOptions)options).PruningTolerance = pruning;
            });

        (MultiTaskTransformer whole, MultiTaskTransformer pruned) = (Fit(0), Fit(tolerance));
        float[] changes = [.. setup.Scores(whole, rows).Zip(setup.Scores(pruned, rows), (a, b) => a - b)];
        for (int task = 0; task < 3; task++)
        {
            double[] labels = [.. rows.Where((_, row) => row % 3 == task).Select(row => (double)row.Label)];
            double spread = Numbers.RootMeanSquare(labels.Select(label => label - labels.Average()));
            double change = Numbers.RootMeanSquare(changes.Where((_, row) => row % 3 == task).Select(c => (double)c));
            Assert.InRange(change, 0, tolerance * spread);

            int index = pruned.Model.TaskNames.ToList().IndexOf(Setup.Names[task]);
            (var before, var after) = (whole.Model.GetWeights(index), pruned.Model.GetWeights(index));
            Assert.DoesNotContain(0, before);
            Assert.Contains(0, after);
            Assert.All(before.Zip(after), pair => Assert.True(pair.Second == 0 || pair.Second == pair.First));
            Assert.Equal((before[1], before[5 + task]), (after[1], after[5 + task]));
        }
    }

    [Theory]
    [InlineData(-0.1)]
    [InlineData(1.5)]
    [InlineData(double.NaN)]
    public void AToleranceThatIsNoFractionIsRefused(double tolerance)
    {
        var options = new MultiTaskWassersteinOptions
        {
            GroundMetric = GroundMetric.Grid(4),
            PruningTolerance = tolerance,
        };
        var error = Assert.ThrowsAny<ArgumentException>(() => new MultiTaskRegressionTrainer(new(), options));
        Assert.Contains(nameof(options.PruningTolerance), error.Message, StringComparison.Ordinal);
    }
}
