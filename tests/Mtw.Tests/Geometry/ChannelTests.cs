using Microsoft.ML.MultiTaskWasserstein.Remote;
using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>Channels and unplaced features, against the cost matrix that forbids every move between channels.</summary>
public class ChannelTests
{
    [Fact]
    public void CostsStayWithinAChannel()
    {
        GroundMetric line = GroundMetric.Grid([4], CostNormalization.None);
        GroundMetric metric = line.WithUnplacedFeatures(1).WithChannels(3).WithUnplacedFeatures(1);
        Assert.Equal((14, 4, 3), (metric.FeatureCount, metric.PlaceCount, metric.ChannelCount));
        Assert.Equal((line.MedianCost, line.MaximumCost), (metric.MedianCost, metric.MaximumCost));
        const double Never = double.PositiveInfinity;
        double[] toFourth = [Never, 1, Never, Never, 0, Never, Never, 1, Never, Never, 4, Never, Never, Never];
        Assert.Equal(toFourth, Numbers.Make(14, origin => metric.GetCost(origin, 4)));
        Assert.Equal(toFourth, metric.Costs.CostsTo(4));
        Assert.Equal([(0, 4), (1, 1), (1, 7)], metric.Costs.Nearest(4, 3));
        Assert.Equal([Never, 0, Never], metric.Costs.CostsTo(12)[11..]);
        Assert.Equal([(0, 13)], metric.Costs.Nearest(13, 5));
        Assert.Equal(6, line.WithChannels(2).WithChannels(3).ChannelCount);
        Assert.Equal(toFourth, JobBytes.Read<ICosts>(JobBytes.Write(metric.Costs)).CostsTo(4));

        Close.Fails<ArgumentOutOfRangeException>(() => line.WithChannels(0), "channels");
        Close.Fails<ArgumentOutOfRangeException>(() => line.WithChannels(int.MaxValue), "limit");
        Close.Fails<ArgumentOutOfRangeException>(() => line.WithUnplacedFeatures(-1), "count");
    }

    [Theory]
    [InlineData("grid", 0.05, false)]
    [InlineData("grid", 1e-3, true)]
    [InlineData("table", 1e-4, false)]
    [InlineData("table", 1e-4, true)]
    [InlineData("search", 1e-4, false)]
    [InlineData("search", 1e-4, true)]
    [InlineData("one way", 0.01, false)]
    public void MtwAndItsBarycenterAreThoseOfTheCostMatrix(string kind, double entropy, bool tensorPath)
    {
        GroundMetric places = Places(kind);
        GroundMetric metric = places.WithChannels(2).WithUnplacedFeatures(3);
        var problem = new RandomProblem(1, [metric.FeatureCount], tasks: 3, rows: 30);
        MultiTaskModelParameters Fit(GroundMetric own) =>
            problem.Fit(
                new MultiTaskWassersteinOptions
                {
                    GroundMetric = own,
                    L1Regularization = 0.1 * problem.LargestL1,
                    TransportRegularization = 0.3 * problem.LargestL1,
                    EntropyRegularization = entropy,
                    MarginalRegularization = 1,
                    ForceTensorOperations = tensorPath && own == metric,
                }
            );

        MultiTaskModelParameters expected = Fit(Matrix(metric));
        MultiTaskModelParameters actual = Fit(metric);
        Close.Models(expected, actual);
        Close.Relative(expected.PositiveBarycenter!, actual.PositiveBarycenter!, 1e-5);

        // The preconditioner's softmax weights are right too, or the steps would be more.
        Assert.InRange(actual.Summary.Iterations, 1, 2 * expected.Summary.Iterations);
    }

    [Theory]
    [InlineData("grid")]
    [InlineData("search")]
    [InlineData("one way")]
    public void SomeSoftmaxWeightsAndCostsAreThoseOfTheCostMatrix(string kind)
    {
        using var scope = NewDisposeScope();
        GroundMetric metric = Places(kind).WithChannels(3).WithUnplacedFeatures(2);
        var compute = ComputeContext.On(CPU, 1);
        int last = metric.FeatureCount - 1;
        var random = new Random(0);
        Tensor logScalings = compute.Upload(
            Numbers.Make(4 * (last + 1), _ => 3 * random.NextGaussian()),
            2,
            2,
            last + 1
        );
        Tensor origins = compute
            .UploadIndices([0, 3, 4, last, 1, 4, 7, 2, last, last - 1, 0, 5, 2, 5, 8, 0])
            .view(2, 2, 4);
        Tensor destinations = compute.UploadIndices([3, last, 4, last - 1, 5, 2]).view(2, 3);
        double[] Between(GroundMetric own)
        {
            using var costs = new DeviceCosts(own.Costs, compute);
            using IKernel kernel = costs.CreateKernel(0.003, IKernel.FullDepth);
            using Softmax softmax = kernel.Apply(logScalings.flatten(0, 1));
            return kernel.SoftmaxBetween(softmax, logScalings, origins, destinations).Download();
        }

        Close.Absolute(Between(Matrix(metric)), Between(metric), 1e-12);
    }

    [Fact]
    public void SinkhornsBarycenterIsThatOfEachChannel()
    {
        using var scope = NewDisposeScope();
        GroundMetric metric = GroundMetric.Grid(5).WithChannels(2).WithUnplacedFeatures(1);
        Tensor inputs = tensor(
            new double[,]
            {
                { 1, 0, 0, 0, 0, 0, 0, 0, 0, 2, 1 },
                { 0, 0, 0, 0, 0, 1, 0, 0, 1, 0, 3 },
            }
        );
        double[] Barycenter(GroundMetric own) =>
            SinkhornBarycenter
                .Compute(inputs, own, new() { EntropyRegularization = 0.1, MarginalRegularization = 2 })
                .Barycenter.Download();
        Close.Relative(Barycenter(Matrix(metric)), Barycenter(metric), 1e-7);
    }

    [Theory]
    [InlineData(5, 0.3, 2.0)]
    [InlineData(300, 1e-3, null)]
    public void ABlurStaysWithinAChannelAndLeavesUnplacedFeatures(int places, double width, double? baseline)
    {
        using var scope = NewDisposeScope();
        GroundMetric metric = GroundMetric.Grid(places).WithChannels(2).WithUnplacedFeatures(1);
        int count = metric.FeatureCount;
        double[] Means(int feature, double entropy) =>
            Numbers.Make(count, other => Math.Exp(-metric.GetCost(other, feature) / entropy)) is var kernel
            && kernel.Sum() is var sum
                ? Array.ConvertAll(kernel, term => term / sum)
                : [];
        double[] expected =
        [
            .. Enumerable
                .Range(0, count)
                .SelectMany(feature =>
                    baseline is null || feature == count - 1
                        ? Means(feature, width)
                        : Means(feature, width).Zip(Means(feature, baseline.Value), (near, wide) => near - (0.9 * wide))
            ),
        ];
        using var blur = new Blur(metric.Costs, new(width, baseline), ComputeContext.On(CPU, 1));
        Tensor identity = eye(count, dtype: ScalarType.Float64);
        Close.Absolute(expected, blur.Apply(identity).Download(), 1e-14);
        Close.Absolute(expected, blur.Apply(identity, transposed: true).t().Download(), 1e-14);
    }

    private static GroundMetric Matrix(GroundMetric metric) =>
        GroundMetric.FromCostMatrix(
            Numbers.ToMatrix(
                Numbers.Make(metric.FeatureCount, origin =>
                    Numbers.Make(metric.FeatureCount, destination => metric.GetCost(origin, destination))
                )
            )
        );

    private static GroundMetric Places(string kind)
    {
        double[][] points = Numbers.Make(270, point => new double[] { point / 15, point % 15 });
        return kind switch
        {
            "grid" => GroundMetric.Grid(4, 5),
            "table" => GroundMetric.FromPoints(Numbers.ToMatrix(points)),
            "search" => new(
                new OnDemandCosts(
                    new PointTree(points[..60]),
                    1,
                    CostNormalization.Median,
                    new PointsRecipe(points[..60], 2, CostNormalization.Median)
                )
            ),
            _ => GroundMetric.FromCostMatrix(
                Numbers.ToMatrix(
                    Numbers.Make(9, from => Numbers.Make(9, to => Math.Abs(from - to) * (from < to ? 0.02 : 0.01)))
                )
            ),
        };
    }
}
