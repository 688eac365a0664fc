namespace Mtw.Tests;

public class ExactPosteriorTests
{
    /// <summary>
    /// Neighbouring columns are alike and the noise is high, so that signs, places and the number of sources are in
    /// doubt. The 10,000 draws leave a standard error of up to 0.01.
    /// </summary>
    [Theory]
    [InlineData(false, false, new[] { 0, 1, 0, -0.7, 0 }, new[] { 0, 0, 1, 0, -0.5 })]
    [InlineData(true, false, new[] { 1, 0, -0.6, 0, 0.4 }, new[] { 0, 1.0, 0, 0, 0 })]
    [InlineData(false, true, new[] { 1, 1, 1.0, 0, 0 }, new[] { 0, 1, 1, 1.0, 0 })]
    [InlineData(false, true, new[] { 0, 0, 0.0, 0, 0 }, new[] { 0, 0, 1.0, 0, 0 })]
    public void TheSamplerGivesTheEnumeratedPosterior(bool nonNegative, bool extended, double[] first, double[] second)
    {
        var random = new Random(1);
        float[] SmoothRow()
        {
            double value = random.NextGaussian();
            return Numbers.Make(ExactPosterior.Features, _ =>
                (float)(value = (0.7 * value) + (0.7 * random.NextGaussian()))
            );
        }

        Trial trial = Trial.Observe(
            Numbers.Make(2, _ => Numbers.Make(14, _ => SmoothRow())),
            [first, second],
            1.5,
            random
        );
        var exact = new ExactPosterior(trial, nonNegative ? [1] : [1, -1], extended ? 4 : 1);
        MultiTaskModelParameters model = SourceSetup.Fit(trial, GroundMetric.Grid(ExactPosterior.Features), options =>
        {
            (options.EnforceNonNegativity, options.AllowExtendedSources) = (nonNegative, extended);
            (options.MaximumNumberOfSources, options.MaximumNumberOfIterations, options.ConvergenceTolerance) = (
                2,
                3300,
                0.001
            );
        });

        Assert.Contains(exact.Probabilities, probability => probability is > 0.25 and < 0.75);
        Close.Absolute(exact.Probabilities, model.AllProbabilities(), 0.03);
        Close.Relative(exact.Weights, model.AllWeights(), 0.03);
    }
}
