using System.Runtime.CompilerServices;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

/// <summary>
/// A feature and those nearest to it, in order. Features at the same cost are either all in it or all left out, so it
/// does not depend on how the features are numbered.
/// </summary>
/// <param name="Features">The feature itself comes first.</param>
/// <param name="Costs">From each to the first, whose own is taken as 0.</param>
/// <param name="Ranks">Each one's place in that order, from 0. Ties share the mean of their places.</param>
internal sealed record Neighborhood(int[] Features, double[] Costs, double[] Ranks)
{
    /// <summary>The most features in one of <see cref="AllOf"/>.</summary>
    public const int Reach = 56;

    /// <summary>Costs that differ by less than this fraction are equal but for rounding.</summary>
    private const double Tie = 1e-9;

    private static readonly ConditionalWeakTable<ICosts, Neighborhood[]> Known = [];

    /// <summary>The neighbourhood of every feature. The result is cached for each geometry.</summary>
    public static Neighborhood[] AllOf(ICosts costs, int threads, CancellationToken cancellation) =>
        Known.GetValue(costs, _ =>
        {
            var all = new Neighborhood[costs.Count];
            Parallel.For(
                0,
                all.Length,
                new() { MaxDegreeOfParallelism = threads, CancellationToken = cancellation },
                feature => all[feature] = Around(costs, feature, Reach)
            );
            return all;
        });

    /// <summary>How many of the features, from the first on, cost at most so much.</summary>
    public int CountWithin(double cost) => Costs.Count(other => other <= cost * (1 + Tie));

    /// <summary>The neighbourhood of one feature, cut to at most a given size.</summary>
    public static Neighborhood Around(ICosts costs, int feature, int reach)
    {
        (double Cost, int Origin)[] near =
        [
            (0, feature),
            .. costs.Nearest(feature, reach + 1).Where(other => other.Origin != feature).Take(reach),
        ];
        int[] features = Array.ConvertAll(near, other => other.Origin);
        double[] distances = Array.ConvertAll(near, other => other.Cost);
        List<double> ranks = [0];
        for (int first = 1, end = 2; first < features.Length && end <= reach; end++)
        {
            if (end == features.Length || distances[end] > distances[first] * (1 + Tie))
            {
                ranks.AddRange(Enumerable.Repeat((first + end - 1) / 2.0, end - first));
                first = end;
            }
        }

        return new(features[..ranks.Count], distances[..ranks.Count], [.. ranks]);
    }
}
