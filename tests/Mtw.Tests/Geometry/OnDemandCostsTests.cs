using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>Costs without a table, on spaces small enough to have one too.</summary>
public class OnDemandCostsTests
{
    private const int Count = 180;

    public static TheoryData<string, double> Spaces =>
        new()
        {
            { "graph", 1 },
            { "graph", 2 },
            { "graph", 0.5 },
            { "pieces with ties", 1 },
            { "pieces with ties", 1.5 },
            { "points", 1 },
            { "points", 0.5 },
            { "points mostly at one place", 1 },
        };

    [Theory]
    [MemberData(nameof(Spaces))]
    public void CostsNeighborsAndStatisticsAreTheTables(string kind, double power)
    {
        (GroundMetric table, GroundMetric onDemand) = Both(kind, power);
        Close.Relative(GroundMetricTests.Costs(table), GroundMetricTests.Costs(onDemand), 1e-14);
        for (int target = 0; target < Count; target += 7)
        {
            Assert.Equal(table.Costs.Nearest(target, 20), onDemand.Costs.Nearest(target, 20));
        }

        // A bracket of width 0.001 is sure to lose the median, which must then be found all the same.
        CostStatistics expected = OnDemandCosts
            .OrTable(Space(kind), power, CostNormalization.None, table.Costs.Recipe)
            .Statistics;
        Assert.All([1, 0.001], width =>
            Assert.Equal(expected, DistanceSurvey.Take(Space(kind), power, Count, width).Statistics)
        );
    }

    [Theory]
    [InlineData(4, 0.2)]
    [InlineData(30, 0.2)]
    [InlineData(30, -0.3)]
    public void ASurveyThatSkipsFarNodesIsStillExact(int width, double shortest)
    {
        // A long strip in two pieces. Negative lengths count as 0, which makes ties.
        const int Nodes = 1500;
        var random = new Random(width);
        GraphRecipe.Edge[] edges =
        [
            .. from node in Enumerable.Range(0, Nodes)
            from next in new[] { node + 1, node + width }
            where next < Nodes && next % width >= node % width && node < 90 == next < 90
            select new GraphRecipe.Edge(node, next, Math.Max(0, shortest + random.NextDouble())),
        ];
        var graph = new Graph(Nodes, edges);
        Assert.Equal(
            new CostTableBuilder(Nodes, graph.WriteDistances)
                .Finish(1, CostNormalization.None, symmetric: true, recipe: null)
                .Statistics,
            DistanceSurvey.Take(graph, 1, Nodes).Statistics
        );
    }

    [Theory]
    [MemberData(nameof(Spaces))]
    public void TheSearchedKernelIsTheTables(string kind, double power)
    {
        (GroundMetric table, GroundMetric onDemand) = Both(kind, power);
        var random = new Random(0);
        foreach (
            (double entropy, double spread, bool onTensors) in new[]
            {
                (1e-4, 3000, false),
                (1e-3, 30, true),
                (0.01, 300, false),
                (0.1, 0, false),
            }
        )
        {
            using var scope = NewDisposeScope();
            var compute = ComputeContext.On(CPU, 2, onTensors);
            Tensor input = compute.Upload(
                Numbers.Make(3 * Count, _ =>
                    random.Next(9) == 0 ? double.NegativeInfinity : spread * random.NextDouble()
                ),
                3,
                Count
            );
            Tensor operand = compute.Upload(Numbers.Make(3 * Count, _ => random.NextGaussian()), 3, Count);
            Tensor some = compute.UploadIndices(Enumerable.Range(0, 60).Select(index => 3 * index));
            double[][] Results(GroundMetric metric)
            {
                using var costs = new DeviceCosts(metric.Costs, compute);
                using IKernel kernel = costs.CreateKernel(entropy, IKernel.FullDepth);
                Assert.Equal(metric == onDemand, kernel is SearchKernel);
                using Softmax shares = kernel.Apply(input);
                Tensor between = kernel.SoftmaxBetween(
                    shares,
                    input.unsqueeze(0),
                    some.expand(1, 3, -1),
                    some.unsqueeze(0)
                );
                return
                [
                    shares.LogSums.Download(),
                    shares.Average(operand).Download(),
                    shares.Spread(operand).Download(),
                    between.nan_to_num(0, 0, 0).Download(),
                ];
            }

            Assert.All(Results(table).Zip(Results(onDemand)), pair => Close.Relative(pair.First, pair.Second, 1e-10));
        }
    }

    [Theory]
    [MemberData(nameof(Spaces))]
    public void APathHasTheTablesOptimaAndABarycenterIsTheSame(string kind, double power)
    {
        (GroundMetric table, GroundMetric onDemand) = Both(kind, power);
        var problem = new RandomProblem(seed: 1, shape: [Count], tasks: 3, rows: 25);
        IEnumerable<MultiTaskModelParameters> Path(GroundMetric metric)
        {
            var ml = Contexts.Create(0);
            var options = new MultiTaskWassersteinOptions
            {
                GroundMetric = metric,
                TaskColumnName = "Task",
                ConvergenceTolerance = 1e-13,
            };
            return new MultiTaskRegressionTrainer(ml, options)
                .FitPath(
                    problem.Trial.ToView(ml),
                    Numbers
                        .Geometric(0.3, 0.1, 3)
                        .Select(share => new MultiTaskPenalties
                        {
                            L1Regularization = share * problem.LargestL1,
                            TransportRegularization = 0.3 * problem.LargestL1,
                        })
                )
                .Select(fit => fit.Model);
        }

        Assert.All(Path(table).Zip(Path(onDemand)), pair => Close.Models(pair.First, pair.Second));

        using var scope = NewDisposeScope();
        Tensor inputs = tensor(Numbers.Make(2 * Count, index => index % 37 == 0 ? 1.0 : 0)).view(2, Count);
        double[] Barycenter(GroundMetric metric)
        {
            using SinkhornResult result = SinkhornBarycenter.Compute(
                inputs,
                metric,
                new SinkhornOptions { EntropyRegularization = 0.02, MarginalRegularization = 0.2 }
            );
            return result.Barycenter.Download();
        }

        Close.Relative(Barycenter(table), Barycenter(onDemand), 1e-6);
    }

    [Fact]
    public void SweepsGiveDijkstrasValues()
    {
        // In the first graph, a line of free edges is hidden among long ones.
        var random = new Random(0);
        var graph = new Graph(
            400,
            Enumerable
                .Range(1, 398)
                .SelectMany(node =>
                    new GraphRecipe.Edge[] { new(node, node + 1, 0), new(0, node, 1 + random.NextDouble()) }
                )
                .Concat(Enumerable.Range(1, 399).Select(node => new GraphRecipe.Edge(node, 1 + random.Next(399), 5)))
        );
        Assert.All(new[] { graph, (Graph)Space("pieces with ties"), (Graph)Space("graph") }, own =>
        {
            double[][] lines = Numbers.Make(5, _ => Numbers.Make(own.Count, _ => 30 * random.NextDouble()));
            double[][] expected = Array.ConvertAll(lines, double[] (line) => [.. line]);
            Array.ForEach(expected, line => own.LowerByPaths(line));
            new GraphSweeps(own).Lower(lines);
            Assert.Equal(expected, lines);
        });
    }

    [Fact]
    public void HowCostsAreStoredDoesNotDecideWhatASearchTries()
    {
        (GroundMetric table, GroundMetric onDemand) = Both("graph", 1);
        var random = new Random(0);
        Trial trial = Trial.Observe(
            Numbers.Make(2, _ => Numbers.Make(60, _ => Numbers.Make(Count, _ => (float)random.NextGaussian()))),
            Numbers.Make(2, _ => Numbers.Make(Count, feature => feature == 50 ? 1.0 : 0)),
            signalToNoise: 5,
            random
        );
        MLContext ml = Contexts.Create(0);
        double[] Ratios(GroundMetric metric) =>
            [
                .. ml
                    .Regression.Trainers.MultiTaskWasserstein(metric, taskColumnName: "Task")
                    .GetCandidates(trial.ToView(ml))
                    .Select(own => own.TransportRegularization!.Value / own.L1Regularization!.Value),
            ];

        // The width of a smooth kernel is estimated from a sample of the costs.
        Close.Relative(Ratios(table), Ratios(onDemand), 0.1);
    }

    [Fact]
    public void AGraphBeyondAnyTableIsFittedAndMatchesItsClosedForms()
    {
        // On a ring of 2n nodes, the median distance is n / 2 and the largest n, from any node.
        const int Nodes = 32_000;
        GroundMetric ring = GroundMetric.FromGraph(
            Nodes,
            Numbers.ToMatrix(Numbers.Make(Nodes, node => new[] { node, (node + 1) % Nodes })),
            normalization: CostNormalization.None
        );
        Assert.Equal((8000, 16_000, 11), (ring.MedianCost, ring.MaximumCost, ring.GetCost(Nodes - 1, 10)));

        var random = new Random(0);
        Trial trial = Trial.Observe(
            Numbers.Make(2, _ => Numbers.Make(30, _ => Numbers.Make(Nodes, _ => (float)random.NextGaussian()))),
            Numbers.Make(2, task => Numbers.Make(Nodes, feature => feature == 500 + task ? 1.0 : 0)),
            signalToNoise: 10,
            random
        );
        var ml = Contexts.Create(0);
        MultiTaskModelParameters Fit(double entropy) =>
            ml
                .Regression.Trainers.MultiTaskWasserstein(
                    new MultiTaskWassersteinOptions
                    {
                        GroundMetric = ring,
                        TaskColumnName = "Task",
                        L1Regularization = 0.3,
                        TransportRegularization = 0.005,
                        EntropyRegularization = entropy,
                        MarginalRegularization = 1000,
                    }
                )
                .Fit(trial.ToView(ml))
                .Model;
        MultiTaskModelParameters model = Fit(0.25);
        Assert.Equal((true, 1), (model.Summary.Converged, trial.Auc(model)));
        Close.Fails<ArgumentException>(() => Fit(1000), "EntropyRegularization", "Lower it");
    }

    private static (GroundMetric Table, GroundMetric OnDemand) Both(string kind, double power)
    {
        var recipe = new GridRecipe([Count], CostNormalization.None);
        return (
            new(OnDemandCosts.OrTable(Space(kind), power, CostNormalization.Median, recipe)),
            new(new OnDemandCosts(Space(kind), power, CostNormalization.Median, recipe))
        );
    }

    private static ISpace Space(string kind)
    {
        var random = new Random(2);
        IEnumerable<(int From, int To)> lattice = Enumerable
            .Range(0, Count)
            .SelectMany(node => new[] { (node, node + 1), (node, node + 13) })
            .Where(edge => edge.Item2 < Count);
        return kind switch
        {
            "graph" => new Graph(
                Count,
                lattice.Select(edge => new GraphRecipe.Edge(edge.From, edge.To, 0.2 + random.NextDouble()))
            ),
            "pieces with ties" => new Graph(
                Count,
                lattice
                    .Where(edge => edge.From < 70 == edge.To < 70 && edge.To < Count - 1)
                    .Select(edge => new GraphRecipe.Edge(edge.From, edge.To, Math.Min(1, random.Next(9))))
            ),
            _ => new PointTree(
                Numbers.Make(Count, point =>
                    Numbers.Make(3, _ => kind == "points" || point % 5 == 0 ? random.NextDouble() : 0)
                )
            ),
        };
    }
}
