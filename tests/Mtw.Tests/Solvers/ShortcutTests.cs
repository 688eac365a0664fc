using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>The work that the solvers leave out on large problems must not move their answers.</summary>
public class ShortcutTests
{
    private const int Side = 32;

    [Fact]
    public void ScreenedPathsOnALargeDesignMeetTheConditionsOfEveryFeature()
    {
        var problem = new RandomProblem(0, [100, 60], tasks: 3, rows: 120);
        double[] strengths = Numbers.Make(30, step => problem.LargestL1 * Math.Pow(0.92, step + 1));
        IReadOnlyList<MultiTaskTransformer> lasso = problem.Trainer(new LassoOptions()).FitPath(problem.View(), strengths.Select(l1 => new MultiTaskPenalties { L1Regularization = l1 }));
        IReadOnlyList<MultiTaskTransformer> dirty = problem.Trainer(new DirtyModelOptions())
            .FitPath(problem.View(), strengths.Select(l1 => new MultiTaskPenalties { L1Regularization = l1, GroupRegularization = 1.3 * l1 }));
        for (int step = 0; step < strengths.Length; step++)
        {
            (double l1, MultiTaskModelParameters first, MultiTaskModelParameters second) = (strengths[step], lasso[step].Model, dirty[step].Model);
            Conditions.L1(problem.Correlations(first.GetWeights), first.GetWeights, (_, _) => l1, false, 1e-6 * l1);
            double[][] correlations = problem.Correlations(second.GetWeights);
            Conditions.L1(correlations, second.GetSpecificWeights, (_, _) => l1, false, 1e-5 * l1);
            Conditions.Group(correlations, second.GetCommonWeights, 1.3 * l1, false, 1e-5 * l1);
        }
    }

    [Fact]
    public void SkippingLightTargetsChangesNothing()
    {
        // The same costs as a grid, where no target is skipped, and as points, where most are.
        var problem = new RandomProblem(1, [20, 20], tasks: 3, rows: 40);
        MultiTaskModelParameters Fit(GroundMetric metric) => problem.Fit(
            new MultiTaskWassersteinOptions
            {
                GroundMetric = metric,
                L1Regularization = 0.2 * problem.LargestL1,
                TransportRegularization = 0.2 * problem.LargestL1,
                EntropyRegularization = 5e-4,
                MarginalRegularization = 2,
            },
            tolerance: 1e-18);
        Close.Models(Fit(problem.Metric), Fit(Points(20)), 1e-7);
    }

    [Theory]
    [InlineData("points", false)]
    [InlineData("points", true)]
    [InlineData("pieces", false)]
    [InlineData("grid", false)]
    public void AFinePathThroughWorkingSetsGivesTheColdFits(string geometry, bool nonNegative)
    {
        var problem = new RandomProblem(2, [Side, Side], tasks: 3, rows: 60);
        MultiTaskWassersteinOptions Options(double? l1) => new()
        {
            GroundMetric = Geometry(geometry),
            EnforceNonNegativity = nonNegative,
            L1Regularization = l1,
            TransportRegularization = 0.3 * problem.LargestL1,
            EntropyRegularization = 1e-3,
            MarginalRegularization = 2,
        };
        double[] strengths = Numbers.Geometric(0.2 * problem.LargestL1, 0.05 * problem.LargestL1, 9);
        IReadOnlyList<MultiTaskTransformer> path = problem.Trainer(Options(null)).FitPath(problem.View(), strengths.Select(l1 => new MultiTaskPenalties { L1Regularization = l1 }));
        Assert.All(path, fit => Assert.True(fit.Model.Summary.Converged));
        foreach (int step in (int[])[3, 8])
        {
            MultiTaskModelParameters cold = problem.Fit(Options(strengths[step]));
            Close.Models(cold, path[step].Model);
            Close.Relative([cold.Summary.Objective], [path[step].Model.Summary.Objective], 1e-11);
        }
    }

    [Theory]
    [InlineData(100, true, false)]
    [InlineData(100, true, true)]
    [InlineData(1, false, false)]
    public void AWorkingSetIsAcceptedOnlyIfItHoldsTheOptimum(int size, bool holds, bool tensorPath)
    {
        using var scope = NewDisposeScope();
        var random = new RandomProblem(3, [18, 18], tasks: 2, rows: 40);
        using PreparedProblem prepared = random.Prepare(tensorPath);
        Problem problem = prepared.Problem;
        using var all = new AllFeatures(problem, Points(18));
        using var system = new NewtonSystem();
        using var wide = new DualWalk(problem, all, system);
        var objective = new Objective { L1 = 0.1 * random.LargestL1, Transport = 0.2 * random.LargestL1, Entropy = 2e-3, Marginal = 2 };
        var iteration = new NewtonIteration(system, objective.ZeroLoss(problem), new(1e-12));
        iteration.Run(wide, new Continuation(problem, all.Metric.Host, objective).Stages(null), cold: true);
        double[] optimum = wide.Point.Weights.Download();

        using var features = new WorkingFeatures(all, wide.Point, size);
        using var narrow = new DualWalk(problem, features, system);
        narrow.Branch(wide.Point);
        iteration.Minimize(narrow, untilSettled: false);
        Assert.Equal(holds, wide.TryJoin(narrow.Point));
        Close.Relative(optimum, wide.Point.Weights.Download(), holds ? 1e-4 : 0);
    }

    [Theory]
    [InlineData(0.3)]
    [InlineData(1)]
    [InlineData(4)]
    public void CarriedBoundsAreNeverBelowTheSums(double widening)
    {
        using var scope = NewDisposeScope();
        var random = new RandomProblem(4, [20, 20], tasks: 3, rows: 30);
        using PreparedProblem prepared = random.Prepare();
        Problem problem = prepared.Problem;
        using var all = new AllFeatures(problem, Points(20));
        var objective = new Objective { L1 = 0.5 * random.LargestL1, Transport = random.LargestL1, Entropy = 2e-4, Marginal = 2 };
        using var first = new WassersteinDual(problem, objective, all);
        using var second = new WassersteinDual(problem, objective with { Entropy = widening * objective.Entropy }, all);
        Tensor residuals = problem.Targets.Times(0.6), moved = residuals.Plus(problem.Compute.Upload(Numbers.Make(problem.Tasks * problem.Rows, _ => 1e-3 * random.Random.NextGaussian()), problem.Tasks, problem.Rows));
        using DualPoint start = first.EvaluateInside(residuals, 0.5, double.PositiveInfinity);
        using SumBounds bounds = start.Bounds()!;
        using DualPoint exact = second.EvaluateInside(moved, 0.5, double.PositiveInfinity);

        SkippedTargets skipped = bounds.At(second, exact.LogScalings);
        Assert.True(skipped.Mask.LongestCount() > problem.Features / 2);
        Assert.All(skipped.LogBounds.Download().Zip(exact.LogSums.Download()), pair => Assert.InRange(pair.Second, double.MinValue, pair.First + 1e-9));
    }

    private static GroundMetric Points(int side) => GroundMetric.FromPoints(Numbers.ToMatrix(Numbers.Make(side * side, point => new double[] { point / side, point % side })));

    /// <summary>"pieces" is not symmetric, and forbids moves between the two halves of the image.</summary>
    private static GroundMetric Geometry(string name)
    {
        GroundMetric grid = GroundMetric.Grid(Side, Side);
        const int Half = Side * Side / 2;
        return name switch
        {
            "grid" => grid,
            "points" => Points(Side),
            _ => GroundMetric.FromCostMatrix(Numbers.ToMatrix(Numbers.Make(2 * Half, source => Numbers.Make(2 * Half, target =>
                source / Half != target / Half ? double.PositiveInfinity : grid.GetCost(source, target) * (source < target ? 1.5 : 1))))),
        };
    }
}
