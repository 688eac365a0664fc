using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;

/// <summary>
/// A regular grid at squared Euclidean cost, which is a sum over its axes and so needs no table of all pairs.
/// </summary>
/// <param name="Shape">The length of each axis, in row-major order.</param>
/// <param name="Normalization">What the costs are divided by.</param>
internal sealed record GridRecipe(int[] Shape, CostNormalization Normalization) : CostRecipe
{
    public override double DistancePower => 2;

    public override bool IsWellFormed() =>
        Shape.Length > 0
        && Shape.All(length => length > 0)
        && Size().Features <= Limits.Features;

    /// <summary>
    /// Each offset has a cost and a count, and each point of an axis has eight numbers in its tables.
    /// </summary>
    public override (double Features, double Bytes) Size() =>
        Shape.Aggregate(1.0, (count, length) => count * length) is var features
            ? (features, (16 * features) + (64 * Shape.Sum(length => (double)length)))
            : default;

    public override ICosts Build(CancellationToken cancellation = default)
    {
        CostStatistics statistics = Describe();
        cancellation.ThrowIfCancellationRequested();
        double divisor = statistics.Divisor(Normalization);
        CostAxis[] axes =
        [
            .. Shape.Where(length => length > 1).DefaultIfEmpty(1).Select(length => CostAxis.Line(length, 1 / divisor)),
        ];
        return new SeparableCosts(axes, statistics.DividedBy(divisor), this);
    }

    /// <summary>
    /// The p² pairs of points have only p distinct offsets, so each offset is counted as often as it occurs.
    /// </summary>
    private CostStatistics Describe()
    {
        int points = Shape.Aggregate(1, (count, length) => count * length);
        double[] costs = new double[points];
        long[] pairs = new long[points];
        for (int offset = 0; offset < points; offset++)
        {
            pairs[offset] = 1;
            int rest = offset;
            foreach (int length in Shape)
            {
                (rest, int step) = Math.DivRem(rest, length);
                costs[offset] += (double)step * step;
                pairs[offset] *= step == 0 ? length : 2L * (length - step);
            }
        }

        Array.Sort(costs, pairs);
        double AtRank(long rank)
        {
            int index = 0;
            while ((rank -= pairs[index]) >= 0)
            {
                index++;
            }

            return costs[index];
        }

        return CostStatistics.FromRanks((long)points * points, points, AtRank, spacing: 1);
    }
}
