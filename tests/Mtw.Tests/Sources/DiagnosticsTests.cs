namespace Mtw.Tests;

public class DiagnosticsTests
{
    /// <summary>An autoregression with the correlation ρ has an effective size of n (1 − ρ) / (1 + ρ).</summary>
    [Theory]
    [InlineData(0)]
    [InlineData(0.5)]
    [InlineData(0.9)]
    public void TheEffectiveSizeIsThatOfAnAutoregression(double correlation)
    {
        var random = new Random(0);
        double value = 0;
        double[] values = Numbers.Make(40_000, _ =>
            value = (correlation * value) + (Math.Sqrt(1 - (correlation * correlation)) * random.NextGaussian())
        );
        Diagnostics found = Diagnostics.Of(values, [10_000, 12_000, 8_000, 10_000], 0.001);
        double size = values.Length * (1 - correlation) / (1 + correlation);
        Assert.InRange(found.EffectiveSize / size, 0.85, 1.15);
        Assert.InRange(found.StandardError * Math.Sqrt(size), 0.9, 1.1);
        Assert.InRange(found.RHat, 1, 1.01);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(26)]
    [InlineData(200)]
    public void ChainsThatAreStuckApartFailHoweverManyThereAre(int chains)
    {
        double[] values = Numbers.Make(50 * chains, draw => draw / 50 % 2 * 1.0);
        Diagnostics found = Diagnostics.Of(values, Numbers.Make(chains, _ => 50), 0.1);
        Assert.True(found.RHat > 3 && found.EffectiveSize < 3 * chains);
    }

    [Fact]
    public void ADriftThatAllChainsShareFails() =>
        Assert.True(
            Diagnostics.Of(Numbers.Make(400, draw => draw % 100 / 100.0), [100, 100, 100, 100], 0.1).RHat > 1.3
        );

    [Fact]
    public void TheNormalTailIsLibtorchs()
    {
        using var scope = TorchSharp.torch.NewDisposeScope();
        double[] points = Numbers.Make(3440, index => -8.003 + (index / 100.0));
        double[] tails = TorchSharp.torch.special.erfc(TorchSharp.torch.tensor(points)).Download();
        Close.Absolute(tails.Select(own => Math.Log(own)), points.Select(NormalTail.LogErfc), 3e-4);
    }
}
