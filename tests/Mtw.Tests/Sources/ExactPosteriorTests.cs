namespace Mtw.Tests;

public class ExactPosteriorTests
{
    /// <summary>
    /// Neighbouring columns are alike and the noise is high, so that signs, places and the number of sources are in
    /// doubt. The 40,000 draws leave a standard error of up to 0.005.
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
                13_200,
                0.001
            );
        });

        Assert.Contains(exact.Probabilities, probability => probability is > 0.25 and < 0.75);
        Close.Absolute(exact.Probabilities, model.AllProbabilities(), 0.03);
        Close.Relative(exact.Weights, model.AllWeights(), 0.03);
    }

    /// <summary>
    /// The noise's shape is given, since it is learnt and not sampled. The window's components are its data.
    /// </summary>
    [Theory]
    [InlineData(new[] { 0.2, 0.2, 1 }, 1, false, 0)]
    [InlineData(new[] { 1.0 }, 3, true, 0)]
    [InlineData(new[] { 1, 0.5 }, 2, false, 20)]
    public void SoItDoesWithChannelsAWindowAndFieldNoise(
        double[] variances,
        int instants,
        bool extended,
        double fieldNoise
    )
    {
        const int Rows = 14;
        var random = new Random(2);
        int channels = variances.Length;
        int features = ExactPosterior.Features * channels;
        // The first three places are alike, and so are the last two.
        float[] SmoothRow()
        {
            double[] common = Numbers.Make(2 * channels, _ => random.NextGaussian());
            return Numbers.Make(features, index =>
                (float)(
                    common[(index % channels) + (index < 3 * channels ? 0 : channels)] + (0.3 * random.NextGaussian())
                )
            );
        }

        float[][][] designs = Numbers.Make(2, _ => Numbers.Make(Rows, _ => SmoothRow()));
        float Label(float[] row, int task, int instant) =>
            (float)(
                (instant == 0 ? 3 * row[(channels * (2 + task)) - 1] : 1.5 * row[^1]) + (0.7 * random.NextGaussian())
            );
        TaskRows Task(int task) =>
            new(
                Numbers.Make(Rows, row => (task * Rows) + row),
                Numbers.Make(instants, instant => Array.ConvertAll(designs[task], row => Label(row, task, instant)))
            );
        var rows = new Dataset(
            features,
            [.. designs.SelectMany(design => design).Select(row => new FeatureRow(row, null))],
            Numbers.Make(2 * Rows, _ => 1.0),
            Numbers.Make(2, Task),
            HasTaskColumn: true
        );
        ICosts costs = GroundMetric.Grid(ExactPosterior.Features).WithChannels(channels).Costs;
        using var scope = TorchSharp.torch.NewDisposeScope();
        using var data = new SourceData(
            rows,
            new(costs, variances, new(false, false, false), extended, 2, 0.1, 1, MostSources: 2),
            ComputeContext.On(TorchSharp.torch.CPU, 1),
            default
        );
        Assert.Equal(Math.Min(2, instants), data.Tasks.Max(task => task.ComponentCount));
        NoiseShape[] shapes = Array.ConvertAll(data.Tasks, task => new NoiseShape(
            fieldNoise,
            [],
            [],
            task.ComponentCount == 1 ? [1] : [1, 0.3, -0.2, 2]
        ));
        GaussianDensity[] densities = Numbers.Make(2, task => new GaussianDensity(
            designs[task],
            data.Tasks[task].Mixed(shapes[task].TimeWhitener),
            variances,
            fieldNoise
        ));
        var exact = new ExactPosterior(
            (task, patches, sizes) => densities[task].Of(patches, sizes),
            data.Tasks.Sum(task => task.ComponentCount) * Rows / 2,
            extended ? 4 : 1
        );
        SourceProblem problem = data.Under(shapes, default);
        Draw[] draws = new ChainJob(shapes, null, false, 10_000, 2, Seed: 0).Run(problem, default);
        Assert.Contains(exact.Probabilities, probability => probability is > 0.15 and < 0.85);
        Close.Absolute(
            exact.Probabilities,
            new Posterior(
                problem,
                [
                    [.. draws],
                ],
                0.1
            ).Probabilities.SelectMany(own => own),
            0.03
        );
    }
}
