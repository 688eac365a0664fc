using static TorchSharp.torch;

namespace Mtw.Tests;

public sealed class SinkhornTests
{
    private static readonly GroundMetric Grid = GroundMetric.Grid(4, 5);

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    public void DomainsAndKernelsAgree(int seed)
    {
        using var scope = NewDisposeScope();
        GroundMetric dense = GroundMetric.FromCostMatrix(
            Numbers.ToMatrix([.. GroundMetricTests.Costs(Grid).Chunk(20)])
        );
        SinkhornResult scaled = SinkhornBarycenter.Compute(Inputs(seed), Grid, Options());
        Assert.True(scaled is { Converged: true, UsedLogDomain: false });
        foreach (
            (GroundMetric metric, bool logDomain, bool tensorPath) in new[]
            {
                (Grid, true, false),
                (Grid, true, true),
                (dense, false, false),
                (dense, true, false),
            }
        )
        {
            SinkhornOptions options = Options();
            (options.ForceLogDomain, options.ForceTensorOperations) = (logDomain, tensorPath);
            SinkhornResult other = SinkhornBarycenter.Compute(Inputs(seed), metric, options);
            Assert.Equal(logDomain, other.UsedLogDomain);
            Close.Relative(scaled.Barycenter.Download(), other.Barycenter.Download(), 1e-10);
            Close.Relative(scaled.Marginals.Download(), other.Marginals.Download(), 1e-10);
        }
    }

    [Fact]
    public void ItMovesToTheLogDomainMidRun()
    {
        // Masses that differ this much drive the scalings apart by a little in each iteration.
        using var scope = NewDisposeScope();
        Tensor inputs = tensor(
            new[,]
            {
                { 1.0, 1, 1 },
                { 1e-3, 1e-3, 1e-3 },
            }
        );
        SinkhornResult Run(int iterations, bool logDomain) =>
            SinkhornBarycenter.Compute(
                inputs,
                GroundMetric.Grid(3),
                new()
                {
                    EntropyRegularization = 0.01,
                    MarginalRegularization = 2,
                    MaximumNumberOfIterations = iterations,
                    ForceLogDomain = logDomain,
                }
            );
        Assert.True(Run(20, false) is { UsedLogDomain: false, Converged: false, Iterations: 20 });
        SinkhornResult moved = Run(100_000, false);
        Assert.True(moved is { UsedLogDomain: true, Converged: true });
        Close.Relative(Run(100_000, true).Barycenter.Download(), moved.Barycenter.Download(), 1e-9);
    }

    [Fact]
    public void AWarmStartSavesIterations()
    {
        using var scope = NewDisposeScope();
        SinkhornResult cold = SinkhornBarycenter.Compute(Inputs(0), Grid, Options());
        SinkhornOptions options = Options();
        options.InitialLogScalings = cold.LogScalings;
        SinkhornResult warm = SinkhornBarycenter.Compute(Inputs(0), Grid, options);
        Assert.True(warm.Converged && warm.Iterations <= 10 && cold.Iterations > 50);
        Close.Relative(cold.Barycenter.Download(), warm.Barycenter.Download(), 1e-7);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void EmptyAndWeightlessInputs(bool tensorPath)
    {
        // At one point with ε = γ, an input a of weight w and an empty one give q = sqrt(w³a); a weight of 0 removes an
        // input.
        using var scope = NewDisposeScope();
        double Barycenter(double first, double second, double[] weights) =>
            SinkhornBarycenter
                .Compute(
                    tensor(
                        new[,]
                        {
                            { first },
                            { second },
                        }
                    ),
                    GroundMetric.Grid(1),
                    new()
                    {
                        EntropyRegularization = 1,
                        MarginalRegularization = 1,
                        InputWeights = weights,
                        ForceTensorOperations = tensorPath,
                    }
                )
                .Barycenter.Download()[0];
        Assert.Equal(Math.Sqrt(16 / 8.0), Barycenter(16, 0, [1, 1]), 1e-7);
        Assert.Equal(4, Barycenter(16, 1e9, [1, 0]), 1e-7);
        Assert.Equal(0, Barycenter(0, 0, [1, 1]));
    }

    [Fact]
    public void BadInputIsNamed()
    {
        using var scope = NewDisposeScope();
        Close.Fails<ArgumentException>(() => SinkhornBarycenter.Compute(ones(2, 7), Grid), "[2, 7]", "20");
        Close.Fails<ArgumentException>(() => SinkhornBarycenter.Compute(-ones(2, 20), Grid), "negative");
        Close.Fails<ArgumentException>(
            () => SinkhornBarycenter.Compute(ones(2, 20), Grid, new() { InputWeights = [1] }),
            "InputWeights"
        );
        Close.Fails<ArgumentException>(
            () => SinkhornBarycenter.Compute(ones(2, 20), Grid, new() { EntropyRegularization = 0 }),
            "EntropyRegularization"
        );
    }

    private static SinkhornOptions Options() =>
        new()
        {
            EntropyRegularization = 0.05,
            MarginalRegularization = 0.5,
            InputWeights = [3, 1, 2],
        };

    private static Tensor Inputs(int seed)
    {
        var random = new Random(seed);
        return tensor(Numbers.Make(60, _ => random.Next(3) == 0 ? 0 : random.NextDouble())).view(3, 20);
    }
}
