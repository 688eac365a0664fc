namespace Mtw.Tests;

public class GroundMetricTests
{
    public static TheoryData<int[]> Shapes =>
        [
            [3, 5],
            [1, 7],
            [2, 3, 4],
            [1],
            [2],
            [19, 2],
            [70],
        ];

    [Theory]
    [MemberData(nameof(Shapes))]
    public void AGridAndItsPointsCostSquaredDistanceOverTheMedian(int[] shape)
    {
        double[][] points = GridPoints(shape);
        double[] squared = [.. from a in points from b in points select a.Zip(b, (x, y) => (x - y) * (x - y)).Sum()];
        double[] sorted = [.. squared.Order()];
        double median = points.Length == 1 ? 1 : (sorted[(sorted.Length - 1) / 2] + sorted[sorted.Length / 2]) / 2;
        foreach (
            GroundMetric metric in new[] { GroundMetric.Grid(shape), GroundMetric.FromPoints(Numbers.ToMatrix(points)) }
        )
        {
            Close.Absolute(squared.Select(cost => cost / median), Costs(metric), 1e-12);
            Assert.Equal(1.0 / points.Length, metric.PaperEntropyRegularization, 1e-15);
            Assert.Equal(
                Math.Max(1, sorted[^1]) / median / Math.Log(2),
                metric.GetPaperMarginalRegularization(),
                1e-12
            );
        }
    }

    [Theory]
    [MemberData(nameof(Shapes))]
    public void FitsOnAGridEqualThoseOnItsDenseCosts(int[] shape)
    {
        var ml = Contexts.Create(0);
        GroundMetric grid = GroundMetric.Grid(shape);
        var random = new Random(0);
        IDataView data = Views.Wide(
            ml,
            Numbers.Make(9, _ => Numbers.Make(grid.FeatureCount, _ => (float)random.NextGaussian())),
            Numbers.Make(2, _ => Numbers.Make(9, _ => (float)random.NextGaussian()))
        );
        MultiTaskModelParameters Fit(GroundMetric metric)
        {
            MultiTaskOptions options = Setup.OptionsFor(MultiTaskModelKind.MultiTaskWasserstein, 0.05, metric);
            options.ConvergenceTolerance = 1e-18;
            return new MultiTaskRegressionTrainer(ml, options).Fit(data).Model;
        }

        Close.Models(
            Fit(GroundMetric.FromCostMatrix(Numbers.ToMatrix([.. Costs(grid).Chunk(grid.FeatureCount)]))),
            Fit(grid),
            1e-7
        );
    }

    [Fact]
    public void ALongLineNeedsNoMatrix()
    {
        GroundMetric line = GroundMetric.Grid([1_000_000], CostNormalization.None);
        Assert.Equal(999_999.0 * 999_999, line.GetCost(0, 999_999));
    }

    [Fact]
    public void ExponentAndNormalizationApply()
    {
        double[,] points =
        {
            { 0, 0 },
            { 3, 4 },
            { 6, 8 },
        };
        Assert.Equal(5, GroundMetric.FromPoints(points, 1, CostNormalization.None).GetCost(0, 1));
        Assert.Equal(0.125, GroundMetric.FromPoints(points, 3, CostNormalization.Maximum).GetCost(0, 1), 1e-15);
    }

    [Fact]
    public void RepeatedPointsFallBackOnThePositiveCosts()
    {
        Assert.Equal(
            [0, 0, 1, 0, 0, 1, 1, 1, 0],
            Costs(
                GroundMetric.FromPoints(
                    new double[,]
                    {
                        { 2 },
                        { 2 },
                        { 5 },
                    }
                )
            )
        );
        Assert.Equal(
            [0, 0, 0, 0],
            Costs(
                GroundMetric.FromPoints(
                    new double[,]
                    {
                        { 2 },
                        { 2 },
                    }
                )
            )
        );
    }

    [Fact]
    public void AGraphCostsItsShortestPaths()
    {
        GroundMetric graph = GroundMetric.FromGraph(
            4,
            new[,]
            {
                { 0, 1 },
                { 1, 2 },
                { 0, 2 },
            },
            [1, 2, 7],
            normalization: CostNormalization.None
        );
        Assert.Equal([0, 1, 3, double.PositiveInfinity], Costs(graph)[..4]);

        // The ten finite costs are 0, 0, 0, 0, 1, 1, 2, 2, 3 and 3.
        Assert.Equal((1, 3), (graph.MedianCost, graph.MaximumCost));
    }

    [SkippableFact]
    public void MeshDistancesMatchTheCheckFile()
    {
        GroundMetric metric = Mesh.Read(Repository.Data("meg/vertices.csv"), Repository.Data("meg/triangles.csv"))
            .ToMetric(CostNormalization.None);
        Table check = Table.Read(Repository.Data("meg/geodesic-check.csv"), new());
        Close.Absolute(
            Numbers.Make(check.RowCount, row => check.Number(row, 2)),
            Numbers.Make(check.RowCount, row => metric.GetCost((int)check.Number(row, 0), (int)check.Number(row, 1))),
            1e-5
        );
    }

    [Theory]
    [InlineData(WassersteinSolver.DualNewton, 0.05)]
    [InlineData(WassersteinSolver.DualNewton, 1e-4)]
    [InlineData(WassersteinSolver.Alternating, 0.05)]
    public void NothingMovesBetweenTheTwoPiecesOfAMesh(WassersteinSolver solver, double entropy)
    {
        // Each piece has rows of its own, so fitting both is fitting each with its rows counted at half weight.
        var ml = Contexts.Create(0);
        double[][] triangle =
        [
            [0, 0, 0],
            [1, 0, 0],
            [0, 2, 0],
        ];
        GroundMetric one = GroundMetric.FromMesh(
            Numbers.ToMatrix(triangle),
            new[,]
            {
                { 0, 1, 2 },
            }
        );
        GroundMetric two = GroundMetric.FromMesh(
            Numbers.ToMatrix([.. triangle, .. triangle]),
            new[,]
            {
                { 0, 1, 2 },
                { 3, 4, 5 },
            }
        );
        MultiTaskModelParameters Fit(GroundMetric metric, float[][] labels, double strength) =>
            ml
                .Regression.Trainers.MultiTaskWasserstein(
                    new MultiTaskWassersteinOptions
                    {
                        GroundMetric = metric,
                        Solver = solver,
                        FitIntercept = false,
                        L1Regularization = strength,
                        TransportRegularization = strength,
                        EntropyRegularization = entropy,
                        MarginalRegularization = 1,
                        ConvergenceTolerance = 1e-13,
                    }
                )
                .Fit(
                    Views.Wide(
                        ml,
                        Numbers.Make(labels[0].Length, row =>
                            Numbers.Make(labels[0].Length, column => row == column ? 1f : 0)
                        ),
                        labels
                    )
                )
                .Model;

        Assert.Equal(one.GetCost(1, 2), two.GetCost(4, 5));
        MultiTaskModelParameters alone = Fit(
            one,
            [
                [3, 0, 1],
                [0, 3, 0],
            ],
            0.1
        );
        MultiTaskModelParameters both = Fit(
            two,
            [
                [3, 0, 1, 0, 0, 9],
                [0, 3, 0, -5, 0, 0],
            ],
            0.05
        );
        Close.Relative(alone.AllWeights(), [.. both.GetWeights(0).Take(3), .. both.GetWeights(1).Take(3)], 1e-5);
    }

    [Fact]
    public void BadGeometryIsNamed()
    {
        Close.Fails<ArgumentException>(() => GroundMetric.Grid(3, 0), "shape", "(3, 0)");
        Close.Fails<ArgumentException>(() => GroundMetric.Grid(), "shape");
        Close.Fails<ArgumentException>(() => GroundMetric.Grid(100_000, 100_000), "limit");
        Close.Fails<ArgumentException>(() => GroundMetric.FromCostMatrix(new double[2, 3]), "2 × 3", "square");
        Close.Fails<ArgumentException>(
            () =>
                GroundMetric.FromCostMatrix(
                    new[,]
                    {
                        { 0, double.NaN },
                        { 1, 0 },
                    }
                ),
            "costs[0, 1]",
            "NaN"
        );
        Close.Fails<ArgumentException>(
            () =>
                GroundMetric.FromCostMatrix(
                    new double[,]
                    {
                        { 0, 1 },
                        { -1, 0 },
                    }
                ),
            "costs[1, 0]",
            "negative"
        );
        Close.Fails<ArgumentException>(
            () =>
                GroundMetric.FromCostMatrix(
                    new[,]
                    {
                        { double.PositiveInfinity },
                    }
                ),
            "row 0"
        );
        Close.Fails<ArgumentException>(
            () =>
                GroundMetric.FromMesh(
                    new double[3, 3],
                    new[,]
                    {
                        { 0, 1, 3 },
                    }
                ),
            "triangles[0, 2]",
            "0 to 2"
        );
        Close.Fails<ArgumentException>(
            () =>
                GroundMetric.FromMesh(
                    new double[3, 3],
                    new[,]
                    {
                        { 0, 1 },
                    }
                ),
            "triangles",
            "3 indices"
        );
        Close.Fails<ArgumentException>(
            () =>
                GroundMetric.FromPoints(
                    new[,]
                    {
                        { double.NaN },
                    }
                ),
            "points[0, 0]"
        );
        Close.Fails<ArgumentException>(() => GroundMetric.FromPoints(new double[0, 2]), "no points");
        Close.Fails<ArgumentException>(() => GroundMetric.FromPoints(new double[2, 2], exponent: 0), "exponent");
        Close.Fails<ArgumentException>(
            () =>
                GroundMetric.FromGraph(
                    2,
                    new[,]
                    {
                        { 0, 1 },
                    },
                    [-1]
                ),
            "lengths[0]"
        );
        Close.Fails<ArgumentException>(
            () => new CostTableBuilder(200_000, (_, _) => { }),
            "298.0 GB",
            "30000 features"
        );
    }

    internal static double[] Costs(GroundMetric metric) =>
        Numbers.Make(metric.FeatureCount * metric.FeatureCount, pair =>
            metric.GetCost(pair / metric.FeatureCount, pair % metric.FeatureCount)
        );

    private static double[][] GridPoints(int[] shape) =>
        shape.Aggregate<int, double[][]>(
            [
                [],
            ],
            (points, length) =>
                [.. from point in points from step in Enumerable.Range(0, length) select (double[])[.. point, step]]
        );
}
