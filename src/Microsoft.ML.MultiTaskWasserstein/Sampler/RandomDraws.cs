using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>The distributions that the sampler draws from.</summary>
internal static class RandomDraws
{
    /// <summary>By the Box-Muller transform.</summary>
    public static double Normal(this Random random) =>
        Math.Sqrt(2 * random.Exponential()) * Math.Cos(Math.Tau * random.NextDouble());

    /// <summary>
    /// A normal value given that it is positive. Far in the tail, proposals are exponential (Robert, 1995).
    /// </summary>
    public static double PositiveNormal(this Random random, double mean, double deviation)
    {
        double bound = -mean / deviation;
        double rate = (bound + Math.Sqrt((bound * bound) + 4)) / 2;
        while (true)
        {
            double excess = bound < 0 ? random.Normal() - bound : random.Exponential() / rate;
            if (bound < 0 ? excess > 0 : !(Math.Pow(bound + excess - rate, 2) > 2 * random.Exponential()))
            {
                return excess * deviation;
            }
        }
    }

    /// <summary>A normal value given that it has a sign, if it has any.</summary>
    public static double SignedNormal(this Random random, int sign, double mean, double deviation) =>
        sign == Source.Unsigned
            ? mean + (deviation * random.Normal())
            : sign * random.PositiveNormal(sign * mean, deviation);

    /// <summary>An index with a chance in proportion to the exponential of its entry, which that replaces.</summary>
    public static int PickByLog(this Random random, Span<double> logs)
    {
        VectorMath.ExpOverLargest(logs);
        return random.Pick(logs);
    }

    public static int OneOf(this Random random, IReadOnlyList<int> values) => values[random.Next(values.Count)];

    /// <summary>With scale 1, by Marsaglia and Tsang's method.</summary>
    public static double Gamma(this Random random, double shape)
    {
        if (shape < 1)
        {
            return random.Gamma(shape + 1) * Math.Exp(-random.Exponential() / shape);
        }

        double mode = shape - (1.0 / 3);
        while (true)
        {
            double normal = random.Normal();
            double cube = Math.Pow(1 + (normal / Math.Sqrt(9 * mode)), 3);
            if (cube > 0 && -random.Exponential() < (normal * normal / 2) + (mode * (1 - cube + Math.Log(cube))))
            {
                return mode * cube;
            }
        }
    }

    /// <summary>An index with a chance in proportion to its weight. Rounding never gives one of weight 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Pick(this Random random, ReadOnlySpan<double> weights)
    {
        double left = random.NextDouble() * TensorPrimitives.Sum(weights);
        for (int index = 0; index < weights.Length; index++)
        {
            if ((left -= weights[index]) < 0)
            {
                return index;
            }
        }

        return TensorPrimitives.IndexOfMax(weights);
    }

    private static double Exponential(this Random random) => -Math.Log(1 - random.NextDouble());
}
