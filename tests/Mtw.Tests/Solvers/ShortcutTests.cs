using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>
/// The work that the solvers leave out on large problems must not move their answers. Each test also checks that it was
/// left out.
/// </summary>
public class ShortcutTests
{
    private const int Side = 32;

    private static readonly SquaredLossTerm Squared = new();

    [Fact]
    public void ScreenedPathsOnALargeDesignMeetTheConditionsOfEveryFeature()
    {
        var problem = new RandomProblem(0, [100, 60], tasks: 3, rows: 120);
        double[] strengths = Numbers.Make(30, step => problem.LargestL1 * Math.Pow(0.92, step + 1));
        using Problem stored = problem.Prepare();
        var design = new CountingDesign(stored.Design);
        using var prepared = new Problem(design, stored.Labels.clone(), stored.SquaredNorms.clone(), false, peers: 3)
        {
            Units = stored.Units,
        };
        using CoordinateSolver lassoSolver = new(prepared);
        using CoordinateSolver dirtySolver = new(prepared);
        Solution? lasso = null;
        Solution? dirty = null;
        foreach (double l1 in strengths)
        {
            lasso = lassoSolver.Solve(Squared, new L1Term(l1), lasso, new(1e-14));
            double[][] weights = prepared.Units.Weights(lasso.Weights);
            Conditions.L1(
                problem.Correlations(task => weights[task]),
                task => weights[task],
                (_, _) => l1,
                false,
                1e-6 * l1
            );

            dirty = dirtySolver.Solve(Squared, new DirtyTerm(new(1.3 * l1), new(l1)), dirty, new(1e-14));
            weights = prepared.Units.Weights(dirty.Weights);
            (double[][] common, double[][] specific) = new DirtyFamily()
                .Parts(weights, [new(MultiTaskModelKind.DirtyModel, dirty, prepared)])!
                .Value;
            double[][] correlations = problem.Correlations(task => weights[task]);
            Conditions.L1(correlations, task => specific[task], (_, _) => l1, false, 1e-5 * l1);
            Conditions.Group(correlations, task => common[task], 1.3 * l1, false, 1e-5 * l1);
        }

        // With no screen, the gap of each of the two paths' fits would take a pass over all features.
        Assert.InRange(design.WholePasses, 1, 2 * strengths.Length * 3 / 4);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void PoolsThatKeepPartOfTheirHessianMeetTheConditionsOfEveryFeature(bool tensorPath)
    {
        var problem = new RandomProblem(2, [30, 30], tasks: 3, rows: 60);
        using Problem prepared = problem.Prepare(tensorPath);
        using LassoSolver solver = new(prepared);
        Solution? solution = null;
        foreach (double l1 in Numbers.Make(25, step => problem.LargestL1 * Math.Pow(0.8, step + 1)))
        {
            solution = solver.Solve(Squared, new L1Term(l1), solution, new(1e-13));
            double[][] weights = prepared.Units.Weights(solution.Weights);
            Conditions.L1(
                problem.Correlations(task => weights[task]),
                task => weights[task],
                (_, _) => l1,
                false,
                1e-9 * l1
            );
        }
    }

    [Fact]
    public void SkippingLightTargetsChangesNothing()
    {
        // The same costs as a grid, where no target is skipped, and as points, where most are.
        var problem = new RandomProblem(1, [20, 20], tasks: 3, rows: 40);
        using var scope = NewDisposeScope();
        using Problem prepared = problem.Prepare();
        (double[] Weights, int Skipped) Fit(GroundMetric metric)
        {
            using var all = new DeviceCosts(metric.Costs, prepared.Compute);
            using var system = new NewtonSystem();
            using var iterate = new DualIterate(prepared, all, system);
            Minimize(
                iterate,
                prepared,
                metric.Costs,
                system,
                Transport(0.2 * problem.LargestL1, 0.2 * problem.LargestL1, 5e-4),
                tolerance: 1e-18
            );
            return (iterate.Point.Weights.Download(), iterate.Point.Softmax.Skipped?.MaxCountPerRow() ?? 0);
        }

        var (grid, points) = (Fit(problem.Metric), Fit(Points(20)));
        Assert.Equal(0, grid.Skipped);
        Assert.InRange(points.Skipped, 200, 399);
        Close.Relative(grid.Weights, points.Weights, 1e-7);
    }

    [Theory]
    [InlineData("points", false)]
    [InlineData("points", true)]
    [InlineData("pieces", false)]
    [InlineData("grid", false)]
    public void AFinePathGivesTheColdFits(string geometry, bool nonNegative)
    {
        var problem = new RandomProblem(2, [Side, Side], tasks: 3, rows: 60);
        using Problem prepared = problem.Prepare(nonNegative: nonNegative);
        ICosts costs = Geometry(geometry).Costs;
        using var solver = new DualNewtonSolver(prepared, costs);
        TransportTerm[] penalties = Array.ConvertAll(Numbers.Geometric(0.2, 0.05, 9), fraction =>
            Transport(fraction * problem.LargestL1, 0.3 * problem.LargestL1, 1e-3)
        );
        Solution? last = null;
        Solution[] path = Array.ConvertAll(penalties, penalty =>
            last = solver.Solve(Squared, penalty, last, new(1e-14))
        );
        Assert.All(path, fit => Assert.True(fit.Converged));
        foreach (int step in (int[])[3, 8])
        {
            using var fresh = new DualNewtonSolver(prepared, costs);
            Solution cold = fresh.Solve(Squared, penalties[step], null, new(1e-14));
            Assert.True(cold.Converged);
            Close.Relative(cold.Weights, path[step].Weights, 1e-5);
            Close.Relative([cold.Value], [path[step].Value], 1e-11);
        }
    }

    [Theory]
    [InlineData(0.3)]
    [InlineData(1)]
    [InlineData(4)]
    public void CarriedBoundsAreNeverBelowTheSums(double widening)
    {
        using var scope = NewDisposeScope();
        var random = new RandomProblem(4, [20, 20], tasks: 3, rows: 30);
        using Problem prepared = random.Prepare();
        Problem problem = prepared;
        using var all = new DeviceCosts(Points(20).Costs, problem.Compute);
        TransportTerm penalty = Transport(0.5 * random.LargestL1, random.LargestL1, 2e-4);
        using var first = new WassersteinDual(problem, new(Squared, penalty), all);
        using var second = new WassersteinDual(
            problem,
            new(Squared, penalty with { Entropy = widening * penalty.Entropy }),
            all
        );
        Tensor residuals = problem.Labels.Times(0.6);
        Tensor moved = residuals.Plus(
            problem.UploadRows(Numbers.Make(problem.Rows.Total, _ => 1e-3 * random.Random.NextGaussian()))
        );
        using DualPoint start = first.EvaluateInside(residuals, 0.5, double.PositiveInfinity);
        using SumBounds bounds = start.Bounds()!;
        using DualPoint exact = second.EvaluateInside(moved, 0.5, double.PositiveInfinity);

        SkippedDestinations skipped = bounds.At(second, exact.LogScalings).Apply()!;
        Assert.True(skipped.Mask.MaxCountPerRow() > problem.Features / 2);
        Assert.All(skipped.LogBounds.Download().Zip(exact.LogSums.Download()), pair =>
            Assert.InRange(pair.Second, double.MinValue, pair.First + 1e-9)
        );
    }

    private static TransportTerm Transport(double l1, double strength, double entropy) =>
        new(new(l1), strength, entropy, Marginal: 2, WeightUnit: 1);

    /// <summary>Takes an iterate from a cold start to the optimum.</summary>
    private static void Minimize(
        DualIterate iterate,
        Problem problem,
        ICosts costs,
        NewtonSystem system,
        TransportTerm penalty,
        double tolerance
    )
    {
        using ILoss loss = Squared.On(problem);
        var iteration = new NewtonIteration(system, loss.ValueAtZero, new(tolerance));
        iteration.Run(
            iterate,
            new Continuation(problem, costs, new(Squared, penalty)).Stages(loss, null),
            cold: true
        );
        Assert.InRange(iterate.Point.Gap, 0, tolerance * loss.ValueAtZero);
    }

    private static GroundMetric Points(int side) =>
        GroundMetric.FromPoints(
            Numbers.ToMatrix(Numbers.Make(side * side, point => new double[] { point / side, point % side }))
        );

    /// <summary>"pieces" is not symmetric, and forbids moves between the two halves of the image.</summary>
    private static GroundMetric Geometry(string name)
    {
        GroundMetric grid = GroundMetric.Grid(Side, Side);
        const int Half = Side * Side / 2;
        return name switch
        {
            "grid" => grid,
            "points" => Points(Side),
            _ => GroundMetric.FromCostMatrix(
                Numbers.ToMatrix(
                    Numbers.Make(2 * Half, source =>
                        Numbers.Make(2 * Half, target =>
                            source / Half != target / Half
                                ? double.PositiveInfinity
                                : grid.GetCost(source, target) * (source < target ? 1.5 : 1)
                        )
                    )
                )
            ),
        };
    }

    private sealed class CountingDesign(IDesign inner) : IDesign
    {
        public int WholePasses { get; private set; }

        public RowLayout Rows => inner.Rows;

        public int Features => inner.Features;

        public int Matrices => inner.Matrices;

        public Tensor Correlate(Tensor values)
        {
            WholePasses++;
            return inner.Correlate(values);
        }

        public Tensor Predict(Tensor weights) => inner.Predict(weights);

        public IDesign Select(Tensor features) => inner.Select(features);

        public Tensor Stacked() => inner.Stacked();

        public IColumnCursor OpenCursor(Tensor values, Tensor? mask = null) => inner.OpenCursor(values, mask);
    }
}
