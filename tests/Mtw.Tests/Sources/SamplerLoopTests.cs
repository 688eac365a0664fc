using static TorchSharp.torch;

namespace Mtw.Tests;

/// <summary>The sampler's CPU loops and their tensor twins, against plain sums.</summary>
public class SamplerLoopTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void AStencilSumsItsRowsAtEveryWidth(bool onTensors)
    {
        var (random, compute) = (new Random(0), ComputeContext.On(CPU, 1, onTensors));
        int[] inputs = [4, 0, 6, 2, 2];
        double[] weights = Numbers.Make(5, _ => random.NextGaussian());
        Stencil.Row[] rows =
        [
            new(inputs, weights[..2]),
            new([3], [2]),
            new(inputs, weights, Prefix: 0),
            new(inputs, weights, Prefix: 2),
        ];
        for (int width = 1; width <= 40; width++)
        {
            using var scope = NewDisposeScope();
            double[] values = Numbers.Make(7 * width, _ => random.NextGaussian());
            Close.Absolute(
                from row in rows
                from column in Enumerable.Range(0, width)
                select row.Weights.Zip(row.Inputs, (weight, input) => weight * values[(input * width) + column]).Sum(),
                new Stencil(compute, rows).Apply(compute.Upload(values, 7, width)).Download(),
                1e-13
            );
        }
    }

    [Theory]
    [InlineData(1, false)]
    [InlineData(16, false)]
    [InlineData(16, true)]
    [InlineData(1000, false)]
    [InlineData(3000, false)]
    public void ProductsBeyondTheRangeOfADoubleHaveTheRightLogarithm(int factors, bool onTensors)
    {
        using var scope = NewDisposeScope();
        var (random, compute) = (new Random(0), ComputeContext.On(CPU, 1, onTensors));
        double[][] logs =
        [
            Numbers.Make(factors, _ => -600 * random.NextDouble()),
            Numbers.Make(factors, _ => 600 * random.NextDouble()),
            Numbers.Make(factors, _ => Math.Log(1.9999)),
        ];
        Close.Absolute(
            logs.Select(row => row.Sum()),
            compute.SumOfLogs(compute.Upload([.. logs.SelectMany(row => row).Select(Math.Exp)], 3, factors)).Download(),
            1e-11 * factors
        );
    }
}
