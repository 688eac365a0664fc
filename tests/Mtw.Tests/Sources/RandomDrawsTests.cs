namespace Mtw.Tests;

/// <summary>The sampler's distributions against their exact moments.</summary>
public class RandomDrawsTests
{
    private const int Count = 200_000;

    private readonly Random _random = new(0);

    [Theory]
    [InlineData(0.05)]
    [InlineData(1)]
    [InlineData(30)]
    public void AGammaHasItsShapeForMeanAndVariance(double shape) =>
        AssertMoments(() => _random.Gamma(shape), shape, shape * (1 + shape));

    [Theory]
    [InlineData(3)]
    [InlineData(0)]
    [InlineData(-1)]
    [InlineData(-20)]
    public void APositiveNormalHasTheMomentsOfItsDensity(double mean)
    {
        double[] places = Numbers.Make(200_000, index => (index + 0.5) * 1e-4);
        double Integral(int power) => places.Sum(x => Math.Pow(x, power) * Math.Exp(-Math.Pow((x - mean) / 2, 2) / 2));
        AssertMoments(() => _random.PositiveNormal(mean, 2), Integral(1) / Integral(0), Integral(2) / Integral(0));
    }

    [Fact]
    public void APickFollowsTheWeights() => AssertMoments(() => _random.Pick([0, 6, 0, 2, 0]), 1.5, 3);

    /// <summary>Each average is within four of its standard errors.</summary>
    private static void AssertMoments(Func<double> draw, double mean, double meanSquare)
    {
        double[] draws = Numbers.Make(Count, _ => draw());
        foreach ((int power, double expected) in new[] { (1, mean), (2, meanSquare) })
        {
            double[] values = Array.ConvertAll(draws, value => Math.Pow(value, power));
            Close.Absolute(
                [expected],
                [values.Average()],
                4 * Numbers.RootMeanSquare(values.Select(value => value - expected)) / Math.Sqrt(Count)
            );
        }
    }
}
