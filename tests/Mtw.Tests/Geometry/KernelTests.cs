using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>Every form of the kernel against the plain double sum.</summary>
public class KernelTests
{
    [Theory]
    [InlineData("grid", 0.3, 5)]
    [InlineData("grid", 1e-4, 3000)]
    [InlineData("line", 1e-3, 200)]
    [InlineData("points", 0.01, 30)]
    [InlineData("points", 1e-4, 3000)]
    [InlineData("asymmetric", 1e-3, 1000)]
    public void SumsAndSharesAreExact(string geometry, double entropy, double spread)
    {
        using var scope = NewDisposeScope();
        var random = new Random(0);
        GroundMetric metric = geometry switch
        {
            "grid" => GroundMetric.Grid(3, 10, 4),
            "line" => GroundMetric.Grid(301),
            "points" => GroundMetric.FromPoints(
                Numbers.ToMatrix(Numbers.Make(203, _ => Numbers.Make(2, _ => random.NextDouble()))),
                exponent: 1
            ),
            _ => GroundMetric.FromCostMatrix(
                Numbers.ToMatrix(
                    Numbers.Make(37, i =>
                        Numbers.Make(37, j =>
                            i != j && random.Next(3) == 0 ? double.PositiveInfinity : random.NextDouble()
                        )
                    )
                )
            ),
        };
        const int Lines = 3;
        int points = metric.FeatureCount;
        double[] logScalings = Numbers.Make(Lines * points, _ => spread * random.NextDouble());
        double[] values = Numbers.Make(Lines * points, _ => random.NextGaussian());
        double[] logSums = new double[values.Length];
        double[] averages = new double[values.Length];
        double[] spreads = new double[values.Length];
        for (int at = 0; at < values.Length; at++)
        {
            int first = at - (at % points);
            double[] terms = Numbers.Make(points, source =>
                logScalings[first + source] - (metric.GetCost(source, at % points) / entropy)
            );
            double largest = terms.Max();
            logSums[at] = largest + Math.Log(terms.Sum(term => Math.Exp(term - largest)));
            for (int source = 0; source < points; source++)
            {
                averages[at] += Math.Exp(terms[source] - logSums[at]) * values[first + source];
                spreads[first + source] += Math.Exp(terms[source] - logSums[at]) * values[at];
            }
        }

        foreach (bool tensorPath in (bool[])[false, true])
        {
            var compute = ComputeContext.On(CPU, 1, tensorPath);
            using var onDevice = new DeviceCosts(metric.Costs, compute);
            using var kernel = new TransportKernel(onDevice, entropy);
            Tensor input = compute.Upload(logScalings, Lines, points);
            Tensor operand = compute.Upload(values, Lines, points);
            Softmax[] forms =
            [
                kernel.Apply(input),
                new SeparableSoftmax(kernel, input),
                .. onDevice.Axes is [{ Host.IsTable: true } table]
                    ? [TruncatedTensorSum.Apply(table, input, entropy, IKernel.FullDepth, null)]
                    : Array.Empty<Softmax>(),
                .. onDevice.Axes is [var axis]
                    ? [new TensorAxisSoftmax(axis, input, entropy, mostStored: 5000)]
                    : Array.Empty<Softmax>(),
            ];
            foreach (Softmax shares in forms)
            {
                Close.Relative(logSums, shares.LogSums.Download(), 1e-14);
                Close.Relative(averages, shares.Average(operand).Download(), 1e-11);
                Close.Relative(spreads, shares.Spread(operand).Download(), 1e-11);
                shares.Dispose();
            }
        }
    }
}
