using System.Numerics.Tensors;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;
using Microsoft.ML.MultiTaskWasserstein.Trust;

namespace Microsoft.ML.MultiTaskWasserstein.Adaptation;

/// <summary>Updates one task's models from its new rows.</summary>
/// <param name="Start">For each output: the task's own model or, if it is new, the mean task's.</param>
/// <param name="Known">For each task of the fit, its outputs.</param>
/// <param name="Cloud">The origin and the units of the free weights.</param>
/// <param name="EarlierRows">How many rows the task has learnt from before.</param>
/// <param name="HasBias">Whether the model has intercepts.</param>
internal sealed record TaskUpdate(
    LinearModel[] Start,
    LinearModel[][] Known,
    RowCloud Cloud,
    int EarlierRows,
    bool HasBias
)
{
    /// <summary>The evidence takes the cube of its rows, and so many tell the variances well enough.</summary>
    private const int MostWeighedRows = 40;

    /// <summary>A new instrument's gain is expected to be off by about a sixth.</summary>
    private const double SlopeVariance = 0.03;

    /// <summary>For logits. Choosing these by evidence does no better.</summary>
    private static readonly PriorVariances OfLogits = new(Free: 100, Bias: 10, Slope: 0.1, Alike: 1);

    /// <summary>One target's model, and the root mean square error that is expected of it.</summary>
    /// <param name="rows">Those that have this target.</param>
    /// <param name="output">The target.</param>
    /// <param name="scale">The size of the model's held-out residuals, if it knows that.</param>
    /// <param name="pooling">The variances that the fit gave a task's own weights and bias, over the noise's.</param>
    public (LinearModel Model, double Scale, bool Converged) OfNumber(
        NewRow[] rows,
        int output,
        double? scale,
        (double Free, double Bias) pooling
    )
    {
        LinearModel start = Start[output];
        FeatureRow[] features = Array.ConvertAll(rows, row => row.Features);
        double[] residuals = Array.ConvertAll(rows, row => row.Labels[output] - start.Score(row.Features));
        double[] weights = Array.ConvertAll(rows, row => row.Weight);
        double square = residuals.Average(residual => residual * residual);
        if (square == 0)
        {
            return (start, scale ?? 1, true);
        }

        // A model with no error at all has a noise of mere rounding, which no new task will match.
        double noise = Math.Max(scale * scale ?? (square / 3), 1e-8 * square);
        LinearModel slope = HasBias ? start with { Bias = start.Bias - features.Average(start.Score) } : start;
        var prior = new TaskPrior(features, Cloud, [slope], Array.ConvertAll(Known, task => new[] { task[output] }));
        int count = Math.Min(MostWeighedRows, rows.Length);
        int[] some = [.. Enumerable.Range(0, count).Select(at => (int)((long)at * rows.Length / count))];
        double[] Some(double[] values) => Array.ConvertAll(some, row => values[row]);
        double[][][] kernels = prior.Kernels(some);

        // A known task's earlier rows have added their precision. They count for less the more new rows there are,
        // which can show that the task has drifted.
        double Left(double variance, int part) =>
            variance
            / (
                1
                + (variance / noise * EarlierRows / rows.Length * kernels[part].Select((row, at) => row[at]).Average())
            );
        var expected = new PriorVariances(
            Left(pooling.Free * noise, 0),
            Left(HasBias ? pooling.Bias * noise : 0, 1),
            Left(SlopeVariance, 2),
            Left(1, 3)
        );
        (prior.Variances, noise) = PriorEvidence.Weigh(kernels, Some(residuals), Some(weights), expected, noise);

        double[] precisions = Array.ConvertAll(weights, weight => weight / noise);
        double[] Weighted(double[] values) => [.. values.Zip(precisions, (value, precision) => value * precision)];
        (LinearModel[] change, bool converged) = PosteriorMode.Find(prior, scores =>
        {
            double[] misses = [.. scores.Zip(residuals, (score, residual) => score - residual)];
            double[] gradient = Weighted(misses);
            return new(misses.Zip(gradient, (miss, slope) => miss * slope).Sum() / 2, gradient, Weighted);
        });

        // The later half of the rows, each predicted from those before it, shows what to expect of a new row.
        double error = PriorEvidence
            .Innovations(kernels, Some(residuals), Some(weights), prior.Variances, noise)[(count / 2)..]
            .Average(row => ((row.Miss * row.Miss) + row.Variance) / 2);
        return (start.Plus(1, change[0]), Math.Sqrt(error), converged);
    }

    /// <summary>
    /// The logits of all classes. That a new task's first rows lack a class says little, so the softmax runs only over
    /// the classes that they show, and <see cref="UnshownClasses"/> then keeps the others in proportion.
    /// </summary>
    /// <param name="rows">Their labels are indices into <see cref="Start"/>.</param>
    public (LinearModel[] Models, bool Converged) OfClasses(NewRow[] rows)
    {
        FeatureRow[] features = Array.ConvertAll(rows, row => row.Features);
        bool[] isShown = [.. Start.Select((_, index) => EarlierRows > 0 || rows.Any(row => row.Labels[0] == index))];
        LinearModel mean = LinearModel.Mean(Start);
        var prior = new TaskPrior(features, Cloud, Array.ConvertAll(Start, own => own.Plus(-1, mean)), Known)
        {
            // A known task has less left to learn: the new rows' fraction of all its rows.
            Variances = (HasBias ? OfLogits : OfLogits with { Bias = 0 }).Times(
                (double)rows.Length / (rows.Length + EarlierRows)
            ),
        };
        double[] logits =
        [
            .. features.SelectMany(row =>
                Start.Zip(isShown, (own, shown) => shown ? own.Score(row) : double.NegativeInfinity)
            ),
        ];
        (LinearModel[] change, bool converged) = PosteriorMode.Find(prior, scores => Softmax(rows, logits, scores));
        LinearModel[] models = [.. Start.Zip(change, (start, own) => start.Plus(1, own))];
        return (HasBias ? UnshownClasses.KeptRare(models, isShown, features) : models, converged);
    }

    private static RowsLoss Softmax(NewRow[] rows, double[] logits, double[] scores)
    {
        int classes = logits.Length / rows.Length;
        (double[] chances, double[] gradient, double value) = (new double[logits.Length], new double[logits.Length], 0);
        for (int row = 0, first = 0; row < rows.Length; row++, first += classes)
        {
            Span<double> own = chances.AsSpan(first, classes);
            TensorPrimitives.Add<double>(logits.AsSpan(first, classes), scores.AsSpan(first, classes), own);
            int truth = (int)rows[row].Labels[0];
            double ofTruth = own[truth];
            value += rows[row].Weight * (UnshownClasses.ToChances(own) - ofTruth);
            TensorPrimitives.Multiply<double>(own, rows[row].Weight, gradient.AsSpan(first, classes));
            gradient[first + truth] -= rows[row].Weight;
        }

        return new(value, gradient, change =>
        {
            double[] image = new double[change.Length];
            for (int row = 0, first = 0; row < rows.Length; row++, first += classes)
            {
                double mean = TensorPrimitives.Dot<double>(
                    chances.AsSpan(first, classes),
                    change.AsSpan(first, classes)
                );
                for (int at = first; at < first + classes; at++)
                {
                    image[at] = rows[row].Weight * chances[at] * (change[at] - mean);
                }
            }

            return image;
        });
    }
}
