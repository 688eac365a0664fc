using System.Collections.Concurrent;
using System.Runtime.CompilerServices;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

/// <summary>
/// The exact median and largest of many rows of distances, without holding them. Origins are taken in groups of
/// neighbours, whose rows a space can find together. The first row of each group tells closely where the median must
/// be. Of all rows, only the distances in that bracket are then kept, and the others are counted.
/// </summary>
internal sealed class DistanceSurvey
{
    private const int GroupSize = 64;

    /// <summary>The first rows are sampled down to about so many distances in all.</summary>
    private const int PilotValues = 1 << 18;

    private readonly List<double> _inside = [];
    private readonly List<double> _nearest = [];
    private readonly double _low;
    private readonly double _high;

    // The ends of the bracket are counted and not kept, since a graph may have any number of equal distances.
    private long _atMostLow;
    private long _atLow;
    private long _atHigh;
    private long _finite;
    private long _zeros;

    private DistanceSurvey(
        ISpace space,
        int[][] groups,
        (double Low, double High) bracket,
        double longestSeen,
        CancellationToken cancellation
    )
    {
        (_low, _high) = bracket;
        Parallel.ForEach(
            Partitioner.Create(groups.Chunk(GraphSweeps.Vectors).ToArray(), loadBalance: true),
            new() { CancellationToken = cancellation },
            () => space.Visitor(_high, longestSeen),
            (some, _, visit) =>
            {
                visit(some, Add);
                return visit;
            },
            _ => { }
        );
        _inside.Sort();
        _nearest.Sort();
    }

    /// <summary>The longest finite distance.</summary>
    public double Longest { get; private set; }

    /// <summary>The statistics of the distances raised to a power, and the longest finite distance.</summary>
    /// <param name="power">The power of the distance in a cost.</param>
    /// <param name="rows">How many features' distances to take, picked at random unless that is all.</param>
    /// <param name="width">Of the bracket, over its usual one. If the median escapes, a wider one is tried.</param>
    public static (CostStatistics Statistics, double Longest) Take(
        ISpace space,
        double power,
        int rows,
        double width = 1,
        CancellationToken cancellation = default
    )
    {
        int[] origins = [.. Enumerable.Range(0, space.Count)];
        new Random(0).Shuffle(origins);
        int[][] groups = rows == space.Count ? Groups(space) : [.. origins[..rows].Chunk(1)];
        double[] pilot = Pilot(space, groups.Length == rows ? groups[..(1 + (rows / 8))] : groups, cancellation);
        int zeros = pilot.Count(distance => distance == 0);
        double middle = ((zeros > pilot.Length / 2 ? zeros : 0) + pilot.Length) / 2.0;

        // Groups cover the space evenly, so they tell far more than as many rows at random do.
        for (double margin = width * (groups.Length == rows ? 0.05 : 0.006) * pilot.Length; ; margin *= 4)
        {
            var survey = new DistanceSurvey(
                space,
                groups,
                (
                    middle - margin < 0 ? 0 : pilot[(int)(middle - margin)],
                    middle + margin >= pilot.Length ? double.PositiveInfinity : pilot[(int)(middle + margin)]
                ),
                pilot[^1],
                cancellation
            );
            CostStatistics statistics = CostStatistics.FromRanks(
                survey._finite,
                survey._zeros,
                rank => Math.Pow(survey.AtRank(rank), power),
                survey._nearest.Count > 0 ? Math.Pow(survey._nearest[survey._nearest.Count / 2], power) : 1
            );
            if (!double.IsNaN(statistics.Median))
            {
                return (statistics, survey.Longest);
            }
        }
    }

    /// <summary>Each feature that is in no group yet starts one, with the nearest others that are in none.</summary>
    private static int[][] Groups(ISpace space)
    {
        bool[] isTaken = new bool[space.Count];
        List<int[]> groups = [];
        for (int first = 0; first < isTaken.Length; first++)
        {
            if (!isTaken[first])
            {
                var nearest = new CheapestOrigins(4 * GroupSize);
                space.OfferNearest(first, nearest);
                groups.Add([
                    .. nearest
                        .Kept.Select(near => near.Origin)
                        .Prepend(first)
                        .Distinct()
                        .Where(feature => !isTaken[feature])
                        .Take(GroupSize),
                ]);
                Array.ForEach(groups[^1], member => isTaken[member] = true);
            }
        }

        return [.. groups];
    }

    /// <summary>Sorted finite distances from a member of each group, in proportion to the group's size.</summary>
    private static double[] Pilot(ISpace space, int[][] groups, CancellationToken cancellation)
    {
        int members = groups.Sum(group => group.Length);
        double[][] samples = new double[groups.Length][];
        int[][] chunks = [.. Enumerable.Range(0, groups.Length).Chunk(GraphSweeps.Vectors)];
        Parallel.ForEach(chunks, new() { CancellationToken = cancellation }, chunk =>
        {
            var random = new Random(chunk[0]);
            int[] origins = Array.ConvertAll(chunk, index => groups[index][random.Next(groups[index].Length)]);
            foreach ((int index, double[] row) in chunk.Zip(space.DistancesFrom(origins)))
            {
                int count = 1 + (int)((long)PilotValues * groups[index].Length / members);
                samples[index] = Array.FindAll(random.GetItems(row, count), double.IsFinite);
            }
        });
        double[] pilot = [0, .. samples.SelectMany(ofGroup => ofGroup)];
        Array.Sort(pilot);
        return pilot;
    }

    /// <summary>NaN if the distance of that rank, from 0, is not known.</summary>
    private double AtRank(long rank) =>
        rank < _zeros ? 0
        : rank == _finite - 1 ? Longest
        : rank < _atMostLow - _atLow ? double.NaN
        : rank < _atMostLow ? _low
        : rank < _atMostLow + _inside.Count ? _inside[(int)(rank - _atMostLow)]
        : rank < _atMostLow + _inside.Count + _atHigh ? _high
        : double.NaN;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(ReadOnlySpan<double> distances, bool areInterleaved, int leftOut)
    {
        (double low, double high, double longest) = (_low, _high, 0);
        (int finite, int zeros, int below) = (leftOut, 0, 0);
        Span<double> nearest = stackalloc double[areInterleaved ? 8 : 1];
        nearest.Fill(double.PositiveInfinity);
        List<double> bracketed = [];
        for (int at = 0; at < distances.Length; at++)
        {
            double distance = distances[at];
            if (distance == double.PositiveInfinity)
            {
                continue;
            }

            finite++;
            zeros += distance == 0 ? 1 : 0;
            below += distance < low ? 1 : 0;
            longest = distance > longest ? distance : longest;
            ref double ofOrigin = ref nearest[at & (nearest.Length - 1)];
            if (distance < ofOrigin && distance > 0)
            {
                ofOrigin = distance;
            }

            if (distance >= low & distance <= high)
            {
                bracketed.Add(distance);
            }
        }

        int atLow = bracketed.RemoveAll(distance => distance == _low);
        int atHigh = bracketed.RemoveAll(distance => distance == _high);
        lock (_inside)
        {
            (_finite, _zeros, _atMostLow) = (_finite + finite, _zeros + zeros, _atMostLow + below + atLow);
            (_atLow, _atHigh, Longest) = (_atLow + atLow, _atHigh + atHigh, Math.Max(Longest, longest));
            _inside.AddRange(bracketed);
            _nearest.AddRange(nearest.ToArray().Where(double.IsFinite));
        }
    }
}
