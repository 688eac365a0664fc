using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>A blend's work is counted as it is done, and stays in proportion as the data grow.</summary>
public class BudgetTests
{
    [Fact]
    public void AMemberGetsWorkByItsPrerequisitesWeightAndIsStoppedAtThat()
    {
        var budget = new BlendBudget(total: 1000);
        double? Limit(string name, Prerequisite? before, double expected, double work, bool refines = false) =>
            budget.Run(name, before, expected, refines, meter =>
            {
                double left = meter.Left;
                meter.Spend(work / 2);
                meter.Spend(work / 2);
                return (object)left;
            }) as double?;

        Assert.Equal(double.PositiveInfinity, Limit("first", null, 1e9, work: 200));
        Assert.Null(Limit("hopeless", new(0.01, Leads: false), 41, work: 1));
        Assert.Null(Limit("huge", new(0.9, Leads: false), 361, work: 1));
        Assert.Equal(0.5 * 800, Limit("promising", new(0.5, Leads: false), 200, work: 100));
        Assert.Null(Limit("slow", new(1, Leads: false), 10, work: 800));
        Assert.Equal(700, budget.Spent);
        Assert.Equal(3000 - 700, Limit("refining", new(1, Leads: true), 500, work: 1000, refines: true));
        Assert.Null(Limit("refining further", new(1, Leads: true), 700, work: 1, refines: true));
        Assert.Equal(4e6, Limit("leading", new(1, Leads: true), 1e6, work: 3000));
        Assert.Null(Limit("endless", new(1, Leads: true), 10, work: 1e9));
        Assert.Equal(
            [
                "hopeless (cheaper models of its kind were far behind)",
                "huge (over the budget of work)",
                "slow (stopped at its limit of work)",
                "refining further (over the budget of work)",
                "endless (stopped at its limit of work)",
            ],
            budget.LeftOut
        );
    }

    [Fact]
    public void AMemberThatOverrunsIsNamedAndTheOthersMakeTheSameModelOnAnyThreads()
    {
        var simulation = new PeakSimulation([120], Tasks: 6, Rows: 30, Peaks: 3, Jitter: 2, Correlation: 0);
        Trial trial = simulation.Draw(seed: 0);
        Dataset data = new(
            FeatureCount: 120,
            [.. trial.Designs.SelectMany(design => design).Select(row => new FeatureRow(row, null))],
            Numbers.Make(6 * 30, _ => 1.0),
            [.. trial.Labels.Select((labels, task) => new TaskRows([.. Enumerable.Range(30 * task, 30)], [labels]))],
            HasTaskColumn: true
        );
        (SearchResult Result, double Spent) Search(int threads)
        {
            // With both options the Lasso takes many times its usual work, which a small budget does not have.
            var options = new LassoOptions { Reweight = true, EstimateNoiseLevels = true };
            using var search = new SearchBench(data, options, threads);
            var budget = new BlendBudget(total: 1e9);
            return (search.Blend(budget), budget.Spent);
        }

        static bool WasStopped(string line) =>
            line.EndsWith("(stopped at its limit of work)", StringComparison.Ordinal);
        ((SearchResult one, double spent), (SearchResult two, double again)) = (Search(threads: 1), Search(threads: 2));
        string stopped = one.LeftOut.First(WasStopped);
        Assert.DoesNotContain(one.Table, entry => stopped.StartsWith(entry.Row.Name + " (", StringComparison.Ordinal));
        Assert.True(one.FeaturesHelp);
        Assert.Equal((one.Setting, spent), (two.Setting, again));
    }

    [Fact]
    public void TheChoicesHeldOutScoresAreThoseOfItsFitsOnTheFolds()
    {
        using var search = new SearchBench(
            new LabelledProblem(0, "wide by task with gaps", 60).Read(MultiTaskLoss.Squared).Data
        );
        SearchResult result = search.Blend(new());
        Assert.Equal(Enumerable.Range(0, 60), result.HeldOut.Rows.Rows.Select(row => row.Row).Order());
        Close.Relative(search.Folds.Score([result.Best.Candidate]).Single().Values, result.HeldOut.Scores, 0.01);
    }

    /// <summary>
    /// The features' deviations along random directions fall over some powers of ten, and every direction matters as
    /// much. The plain ridge is solved here in closed form, and gets the λ that is best on the test rows.
    /// </summary>
    [Theory]
    [InlineData(1, 100, 0)]
    [InlineData(1, 1000, 4)]
    [InlineData(1, 10_000, 2)]
    [InlineData(5, 20, 2)]
    [InlineData(5, 200, 4)]
    [InlineData(50, 6, 0)]
    [InlineData(50, 20, 4)]
    [InlineData(50, 200, 2)]
    [InlineData(500, 6, 4)]
    public void ErrorAndWorkKeepPaceWithAPlainRidge(int tasks, int rowsOfEach, int decades)
    {
        const int Features = 30;
        const int TestRows = 2000;
        int count = tasks * rowsOfEach;
        var random = new Random(count + decades);
        using var scope = NewDisposeScope();
        Tensor Gaussians(int rows, int columns) =>
            tensor(Numbers.Make(rows * columns, _ => random.NextGaussian())).view(rows, columns);
        Tensor z = Gaussians(count + TestRows, Features);
        Tensor deviations = tensor(Numbers.Make(Features, at => Math.Pow(10, -decades * at / (Features - 1.0))));
        Tensor x = (z * deviations)
            .mm(linalg.qr(Gaussians(Features, Features)).Q)
            .to(ScalarType.Float32)
            .to(ScalarType.Float64);
        Tensor y = z.mm(Gaussians(Features, 1)).Plus(Gaussians(count + TestRows, 1));
        float[][] rows = [.. x.Download().Select(value => (float)value).Chunk(Features)];
        float[] labels = Array.ConvertAll(y.Download(), label => (float)label);
        Dataset Part(int first, int length) =>
            new(
                Features,
                Array.ConvertAll(rows, row => new FeatureRow(row, null)),
                Array.ConvertAll(rows, _ => 1.0),
                [
                    .. Enumerable
                        .Range(first, length)
                        .GroupBy(row => row % tasks)
                        .OrderBy(task => task.Key)
                        .Select(task => new TaskRows([.. task], [[.. task.Select(row => labels[row])]])),
                ],
                HasTaskColumn: true
            );

        double PlainError(int step)
        {
            Tensor system = x[..count].t().mm(x[..count]);
            system.diagonal().AddInPlace(Math.Pow(10, 3 - (step / 2.0)));
            Tensor weights = linalg.solve(system, x[..count].t().mm(y[..count]));
            return Numbers.RootMeanSquare((y[count..] - x[count..].mm(weights)).Download());
        }

        Dataset all = Part(0, count);
        using var search = new SearchBench(
            all with
            {
                Features = all.Features[..count],
                Weights = all.Weights[..count],
            }
        );
        var budget = new BlendBudget();
        LinearFit fit = search.Fit(search.Blend(budget).Best.Candidate);
        Dataset test = Part(count, TestRows);
        double error = Numbers.RootMeanSquare(
            test.Score(fit.Weights(), fit.Biases).Zip(test.RowsByTask(), (score, row) => (double)score - labels[row])
        );
        Assert.True(fit.Summary.Converged);
        Assert.InRange(error / Enumerable.Range(0, 30).Min(PlainError), 0, 1.1);

        // One plain ridge takes its calls, and a Gram matrix. A whole search is worth some thousands of those.
        double plainWork = WorkCosts.Ridge.Calls + (2.0 * count * Features * Features);
        Assert.InRange(budget.Spent / plainWork, 10, 5000);
    }
}
