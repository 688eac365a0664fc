namespace Samples;

/// <summary>
/// The case that MTW is for: every task depends on the same few peaks, each of which it has moved a little.
/// </summary>
/// <param name="Shape">Of the grid of features.</param>
/// <param name="Tasks">How many tasks there are.</param>
/// <param name="Rows">The training rows of each.</param>
/// <param name="Peaks">How many weights of a task are not 0. They are from 2 to 3, with alternating signs.</param>
/// <param name="Jitter">A task moves a peak by up to so many steps along each axis.</param>
/// <param name="Correlation">Between each standard normal feature and the next in storage order.</param>
public sealed record PeakSimulation(int[] Shape, int Tasks, int Rows, int Peaks, int Jitter, double Correlation)
{
    private int Features => Shape.Aggregate((product, length) => product * length);

    /// <summary>The true weights leave an error of about 0.23.</summary>
    private double Noise => 0.6 * Math.Sqrt(Peaks);

    public GroundMetric Geometry() => GroundMetric.Grid(Shape);

    public Trial Draw(int seed)
    {
        var random = new Random(seed);
        double[][] truth = Numbers.Make(Tasks, _ => new double[Features]);
        for (int peak = 0; peak < Peaks; peak++)
        {
            int[] center = Array.ConvertAll(Shape, length => random.Next(Jitter, length - Jitter));
            foreach (double[] weights in truth)
            {
                int feature = Enumerable
                    .Range(0, Shape.Length)
                    .Aggregate(0, (at, axis) => (at * Shape[axis]) + center[axis] + random.Next(-Jitter, Jitter + 1));
                weights[feature] += (peak % 2 == 0 ? 1 : -1) * (2 + random.NextDouble());
            }
        }

        float[][][] designs = Numbers.Make(Tasks, _ => Numbers.Make(Rows, _ => DrawRow(random)));
        float[] LabelsOf(float[][] design, double[] weights) =>
            Array.ConvertAll(Numbers.Multiply(design, weights), signal =>
                (float)(signal + (Noise * random.NextGaussian()))
            );
        return new(designs, [.. designs.Zip(truth, LabelsOf)], truth, Numbers.Make(Tasks, _ => Noise));
    }

    /// <summary>√(1 − R²) over all tasks, on infinitely many new rows.</summary>
    public double Error(Trial trial, MultiTaskModelParameters model) =>
        Error(trial, Numbers.Make(Tasks, model.GetWeights), model.Biases);

    /// <inheritdoc cref="Error(Trial, MultiTaskModelParameters)"/>
    public double Error(Trial trial, IReadOnlyList<double>[] weights, IReadOnlyList<double> biases)
    {
        double misses = Enumerable
            .Range(0, Tasks)
            .Average(task =>
                Variance(weights[task].Zip(trial.Truth[task], (found, truth) => found - truth))
                + (biases[task] * biases[task])
            );
        return Math.Sqrt((misses + (Noise * Noise)) / (trial.Truth.Average(Variance) + (Noise * Noise)));
    }

    /// <summary>Of a row's product with some weights: Σ_ij w_i w_j ρ^|i − j|.</summary>
    private double Variance(IEnumerable<double> weights)
    {
        (double sum, double earlier) = (0, 0);
        foreach (double weight in weights)
        {
            sum += weight * (weight + (2 * earlier));
            earlier = Correlation * (earlier + weight);
        }

        return sum;
    }

    private float[] DrawRow(Random random)
    {
        double value = random.NextGaussian();
        double fresh = Math.Sqrt(1 - (Correlation * Correlation));
        return Numbers.Make(Features, _ => (float)(value = (Correlation * value) + (fresh * random.NextGaussian())));
    }
}
