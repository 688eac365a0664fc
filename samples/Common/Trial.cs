namespace Samples;

/// <summary>A simulated multi-task problem whose true weights are known.</summary>
public sealed record Trial(float[][][] Designs, float[][] Labels, double[][] Truth, double[] NoiseLevels)
{
    /// <summary>Adds Gaussian noise to the signals.</summary>
    /// <param name="designs">Each task's design.</param>
    /// <param name="truth">Each task's weights.</param>
    /// <param name="signalToNoise">The root mean square of all signals over that of all noise.</param>
    /// <param name="random">Draws the noise.</param>
    /// <param name="noiseRatio">
    /// The last task's noise level over the first's; those between are spaced geometrically.
    /// </param>
    /// <param name="correlatedShare">
    /// The share of the noise's variance that comes through the design, from random weights.
    /// </param>
    public static Trial Observe(
        float[][][] designs,
        double[][] truth,
        double signalToNoise,
        Random random,
        double noiseRatio = 1,
        double correlatedShare = 0
    )
    {
        double[][] signals = [.. designs.Zip(truth, Numbers.Multiply)];
        double[] relative = Numbers.Make(signals.Length, task =>
            Math.Pow(noiseRatio, task / Math.Max(1.0, signals.Length - 1))
        );
        double unit =
            Numbers.RootMeanSquare(signals.SelectMany(signal => signal))
            / signalToNoise
            / Numbers.RootMeanSquare(relative);
        double[] levels = Array.ConvertAll(relative, level => level * unit);
        return new(
            designs,
            Numbers.Make(signals.Length, task =>
                signals[task]
                    .Zip(Noise(designs[task], correlatedShare, random), (value, noise) =>
                        (float)(value + (levels[task] * noise))
                    )
                    .ToArray()
            ),
            truth,
            levels
        );
    }

    public IDataView ToView(MLContext ml) => Views.ByTask(ml, Designs, Labels);

    public double Auc(MultiTaskModelParameters model) => SupportRecovery.PrecisionRecallAuc(model, Truth);

    /// <summary>
    /// The paper's protocol: the fit with the best PR-AUC over a grid, which takes knowing the truth.
    /// </summary>
    /// <param name="trainer">The model.</param>
    /// <param name="data">This trial's view.</param>
    /// <param name="grid">The settings, or null for the trainer's own candidates.</param>
    public MultiTaskModelParameters BestFit(
        MultiTaskTrainer trainer,
        IDataView data,
        IEnumerable<MultiTaskPenalties>? grid = null
    ) =>
        trainer
            .FitPath(data, grid ?? trainer.GetCandidates(data))
            .Select(fit => fit.Model)
            .Where(model => model.Summary.Converged)
            .MaxBy(Auc)
        ?? throw new InvalidOperationException("No fit of the grid converged.");

    /// <summary>One value for each row, of variance 1 on average.</summary>
    private static double[] Noise(float[][] design, double correlatedShare, Random random)
    {
        double[] white = Numbers.Make(design.Length, _ => random.NextGaussian());
        if (correlatedShare == 0)
        {
            return white;
        }

        double[] correlated = Numbers.Multiply(design, Numbers.Make(design[0].Length, _ => random.NextGaussian()));
        double factor = Math.Sqrt(correlatedShare) / Numbers.RootMeanSquare(correlated);
        return [.. white.Zip(correlated, (own, shared) => (Math.Sqrt(1 - correlatedShare) * own) + (factor * shared))];
    }
}
