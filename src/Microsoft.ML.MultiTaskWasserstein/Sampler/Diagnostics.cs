using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// How well some chains have explored one quantity (Gelman et al., <i>Bayesian Data Analysis</i>, 3rd edition, 11.4 and
/// 11.5). Each chain is split in two, so that a drift shows as a disagreement.
/// </summary>
/// <param name="RHat">
/// Split R̂: the deviation of all draws over that within a half chain. It is 1 if they agree.
/// </param>
/// <param name="EffectiveSize">How many independent draws would give the mean as precisely.</param>
/// <param name="StandardError">Of that mean.</param>
internal readonly record struct Diagnostics(double RHat, double EffectiveSize, double StandardError)
{
    /// <summary>The worst of each figure over some quantities.</summary>
    public static Diagnostics Worst(IEnumerable<Diagnostics> all) =>
        all.Aggregate(
            (first, second) =>
                new(
                    Math.Max(first.RHat, second.RHat),
                    Math.Min(first.EffectiveSize, second.EffectiveSize),
                    Math.Max(first.StandardError, second.StandardError)
                )
        );

    /// <param name="values">The draws of one chain after another.</param>
    /// <param name="lengths">Of each chain.</param>
    /// <param name="tolerance">
    /// Its square is added to both variances in R̂, so that differences far below it do not count. One short visit to a
    /// rare source would otherwise be a disagreement.
    /// </param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Diagnostics Of(double[] values, int[] lengths, double tolerance)
    {
        List<double[]> halves = [];
        for (int chain = 0, start = 0; chain < lengths.Length; start += lengths[chain++])
        {
            int middle = start + (lengths[chain] / 2);
            halves.AddRange([values[start..middle], values[middle..(start + lengths[chain])]]);
        }

        halves.RemoveAll(half => half.Length == 0);
        double[] means = [.. halves.Select(half => half.Average())];
        for (int half = 0; half < means.Length; half++)
        {
            TensorPrimitives.Subtract<double>(halves[half], means[half], halves[half]);
        }

        double Covariance(int lag) =>
            halves.Average(half => VectorMath.Dot(half[lag..], half) / Math.Max(1, half.Length - 1));
        double mean = means.Average();
        int shortest = halves.Min(half => half.Length);
        double within = Covariance(0);
        double total =
            (within * (shortest - 1) / shortest)
            + (means.Sum(ofHalf => (ofHalf - mean) * (ofHalf - mean)) / Math.Max(1, means.Length - 1));
        if (total == 0)
        {
            return new(1, values.Length, 0);
        }

        // Geyer's rule: the autocorrelations are summed in pairs, while those are positive and falling.
        double time = -1;
        double pair = 2;
        for (int lag = 0; lag < shortest && pair > 0; lag += 2)
        {
            pair = Math.Clamp(2 - (((2 * within) - Covariance(lag) - Covariance(lag + 1)) / total), 0, pair);
            time += 2 * pair;
        }

        double size = values.Length / Math.Max(1, time);
        double floor = tolerance * tolerance;
        return new(Math.Sqrt(Math.Max(1, (total + floor) / (within + floor))), size, Math.Sqrt(total / size));
    }
}
