using System.Globalization;
using System.Text.RegularExpressions;

namespace Mtw.Tests;

/// <summary>Untuned MTW on tasks that use a few nearby features, where the truth is known.</summary>
public partial class TransportSearchTests
{
    private static readonly PeakSimulation Line = new([90], Tasks: 6, Rows: 14, Peaks: 2, Jitter: 2, Correlation: 0);

    private static readonly Trial OnLine = Line.Draw(seed: 11);

    private static readonly Lazy<MultiTaskTransformer> Untuned = new(() => Fit(Line, OnLine, new()));

    [Fact]
    public void TransportLeadsWhereTheLassoIsNoBetterThanTheMean()
    {
        var simulation = new PeakSimulation([100], Tasks: 20, Rows: 7, Peaks: 2, Jitter: 1, Correlation: 0.5);
        Trial trial = simulation.Draw(seed: 12);
        MLContext ml = Contexts.Create(0);
        MultiTaskModelParameters lasso = ml.Regression.Trainers.Lasso(new LassoOptions { TaskColumnName = "Task" })
            .Fit(trial.ToView(ml))
            .Model;
        MultiTaskModelParameters model = Fit(simulation, trial, new()).Model;
        Assert.InRange(simulation.Error(trial, lasso), 0.85, 2);
        Assert.InRange(simulation.Error(trial, model), 0, 0.5);
        Assert.InRange(BlendShare.OfTransport(model), 90, 100.1);
    }

    /// <summary>Tall rows are compressed, which must not change where a path ends. Its weak end is very slow.</summary>
    [Theory]
    [InlineData(100)]
    [InlineData(3000)]
    public void ThePathEndsOnceItsErrorIsLevelHoweverTallTheRowsAre(int rows)
    {
        PeakSimulation simulation = Line with { Shape = [20], Tasks = 3, Rows = rows };
        double[] strengths =
        [
            .. Fit(simulation, simulation.Draw(seed: 14), new())
                .Model.Candidates.Where(row => row.Penalties.TransportRegularization > 0)
                .Select(row => row.Penalties.L1Regularization!.Value),
        ];

        // The plan spans four powers of ten.
        Assert.InRange(strengths.Max() / strengths.Min(), 2, 1000);
    }

    [Fact]
    public void AReweightedBlendSaysThatItIsALocalMinimumAndCanBeRepeated()
    {
        MultiTaskModelParameters model = Untuned.Value.Model;
        MultiTaskModelParameters convex = Fit(Line, OnLine, new() { FitBackground = false }).Model;
        Assert.InRange(BlendShare.Of(model, "reweighted transport"), 50, 100);
        Assert.True(model.Summary is { IsLocalMinimum: true, Converged: true, DualityGap: double.NaN });
        Assert.Contains("local minimum", model.Explain(), StringComparison.Ordinal);
        Assert.True(convex.Summary is { IsLocalMinimum: false, DualityGap: <= 1e-8 });
        Assert.DoesNotContain("local minimum", convex.Explain(), StringComparison.Ordinal);
        Assert.InRange(Line.Error(OnLine, model), 0, Line.Error(OnLine, convex));

        MultiTaskModelParameters again = Fit(Line, OnLine, new() { Candidates = [model.Penalties] }).Model;
        Close.Relative([.. model.GetWeights(0)], [.. again.GetWeights(0)], 1e-6);
    }

    [Fact]
    public void TheExplainedPeaksAreTheTrueOnesAndOutlastSaving()
    {
        string story = Untuned.Value.Model.Explain();
        Match[] peaks = PeakLine().Matches(story).ToArray();
        Assert.Equal(["+", "-"], peaks.Select(peak => peak.Groups["sign"].Value).Order(StringComparer.Ordinal));
        foreach (Match peak in peaks)
        {
            double Number(string name) => double.Parse(peak.Groups[name].Value, CultureInfo.InvariantCulture);
            int sign = peak.Groups["sign"].Value == "+" ? 1 : -1;
            double[] distances = Array.ConvertAll(OnLine.Truth, weights =>
                Math.Abs(Array.FindIndex(weights, weight => sign * weight > 0) - Number("feature"))
            );
            Assert.Equal(Line.Tasks, Number("tasks"));
            Assert.InRange(distances.Max(), 0, 2 * Line.Jitter);
            Assert.Equal(distances.Average(), Number("mean"), tolerance: 0.01);
            Assert.Equal(distances.Max(), Number("largest"));
        }

        ITransformer loaded = new Setup(MultiTaskModelKind.Lasso, Shape.ByTask).Reload(Untuned.Value);
        Assert.Equal(story, MultiTaskModelParameters.From(loaded).Explain());
    }

    [Fact]
    public void TheChosenReachFollowsHowFarTheTasksDiffer()
    {
        double Reach(int jitter)
        {
            PeakSimulation simulation = Line with { Jitter = jitter, Tasks = 8 };
            MultiTaskPenalties chosen = Fit(
                simulation,
                simulation.Draw(seed: 13),
                new() { FitBackground = false, PruningTolerance = 0.01 }
            ).Model.Penalties;
            double step = simulation.Geometry().GetCost(0, 1);
            return Math.Sqrt(chosen.L1Regularization!.Value / chosen.TransportRegularization!.Value / step);
        }

        Assert.InRange(Reach(jitter: 0), 0, 2.5);
        Assert.InRange(Reach(jitter: 6), 5, 20);
    }

    [Fact]
    public void AGivenEntropyAndMarginalAreKeptInEveryCandidate()
    {
        MultiTaskModelParameters model = Fit(
            Line,
            OnLine,
            new() { EntropyRegularization = 1e-3, MarginalRegularization = 0.7 }
        ).Model;
        MultiTaskPenalties[] tried = [.. model.Candidates.Select(row => row.Penalties)];
        Assert.All(tried, row => Assert.Equal((1e-3, 0.7), (row.EntropyRegularization, row.MarginalRegularization)));
        Assert.True(tried.DistinctBy(row => (float?)(row.L1Regularization / row.TransportRegularization)).Count() > 1);
    }

    [Fact]
    public void AStepIsToTheNeighbourAndNotToATwinInTheSameClump()
    {
        static double InSteps(GroundMetric metric, int neighbor) =>
            metric.Costs.StepCost() / metric.GetCost(0, neighbor);
        static GroundMetric Points(Func<int, double> place) =>
            GroundMetric.FromPoints(Numbers.ToMatrix(Numbers.Make(200, point => new[] { place(point) })));

        Assert.All([GroundMetric.Grid(40), GroundMetric.Grid(4000), GroundMetric.Grid(30, 50)], grid =>
            Assert.Equal(1, InSteps(grid, neighbor: 1), tolerance: 1e-9)
        );
        Assert.Equal(1, InSteps(Points(point => 7.0 * point), neighbor: 1), tolerance: 1e-9);
        Assert.Equal(1, InSteps(Points(point => (point / 2) + (1e-3 * (point % 2))), neighbor: 2), tolerance: 0.01);
    }

    [Fact]
    public void MeasuringAStepDoesNotCopyAMatrixOfCosts()
    {
        const int Places = 600;
        double[][] costs = Numbers.Make(Places, from => Numbers.Make(Places, to => 0.5 * Math.Abs(from - to)));
        GroundMetric metric = GroundMetric.FromCostMatrix(Numbers.ToMatrix(costs)).WithChannels(2);
        long before = GC.GetAllocatedBytesForCurrentThread();
        Assert.Equal((0.5, 3.0), (metric.Costs.StepCost(), metric.Costs.DistanceAt(3)));
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, sizeof(double) * Places * Places / 2);
    }

    private static MultiTaskTransformer Fit(PeakSimulation simulation, Trial trial, MultiTaskWassersteinOptions options)
    {
        MLContext ml = Contexts.Create(0);
        (options.GroundMetric, options.TaskColumnName) = (simulation.Geometry(), "Task");
        return ml.Regression.Trainers.MultiTaskWasserstein(options).Fit(trial.ToView(ml));
    }

    [GeneratedRegex(
        @"  (?<sign>[+-])\S+ at feature (?<feature>\d+), in (?<tasks>\d+) of \d+ tasks, "
            + @"(?<mean>\S+) away on average and (?<largest>\S+) at most"
    )]
    private static partial Regex PeakLine();
}
