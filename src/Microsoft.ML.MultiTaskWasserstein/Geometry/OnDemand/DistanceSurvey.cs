using System.Collections.Concurrent;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Microsoft.ML.MultiTaskWasserstein.Compute;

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
        _nearest.Sort();
    }

    /// <summary>The longest finite distance.</summary>
    public double Longest { get; private set; }

    /// <summary>Of the distances raised to a power, from so many features picked at random, or from all.</summary>
    /// <param name="space">The distances.</param>
    /// <param name="power">Their power.</param>
    /// <param name="rows">How many features' distances to take.</param>
    /// <param name="width">Of the bracket, over its usual one. If the median escapes, a wider one is tried.</param>
    /// <param name="cancellation">Stops the survey.</param>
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
                        .Kept.Select(own => own.Origin)
                        .Prepend(first)
                        .Distinct()
                        .Where(own => !isTaken[own])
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
        double[] pilot = [0, .. samples.SelectMany(own => own)];
        Array.Sort(pilot);
        return pilot;
    }

    /// <summary>Hoare's selection of the value at a rank, which reorders them all.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Select(Span<double> values, int rank)
    {
        while (true)
        {
            double pivot = values[rank];
            (int left, int right) = (0, values.Length - 1);
            for (; left <= right; left++, right--)
            {
                for (; values[left] < pivot; left++) { }
                for (; values[right] > pivot; right--) { }
                if (left > right)
                {
                    break;
                }

                (values[left], values[right]) = (values[right], values[left]);
            }

            if (rank > right && rank < left)
            {
                return pivot;
            }

            values = rank <= right ? values[..(right + 1)] : values[left..];
            rank -= rank <= right ? 0 : left;
        }
    }

    /// <summary>NaN if the distance of that rank, from 0, is not known.</summary>
    private double AtRank(long rank) =>
        rank < _zeros ? 0
        : rank == _finite - 1 ? Longest
        : rank < _atMostLow - _atLow ? double.NaN
        : rank < _atMostLow ? _low
        : rank < _atMostLow + _inside.Count ? Select(CollectionsMarshal.AsSpan(_inside), (int)(rank - _atMostLow))
        : rank < _atMostLow + _inside.Count + _atHigh ? _high
        : double.NaN;

    /// <summary>Most distances are plainly below or above the bracket, and are only counted, four at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(ReadOnlySpan<double> row, bool areInterleaved, int leftOut)
    {
        Vector256<double> low = Vector256.Create(_low);
        Vector256<double> high = Vector256.Create(_high);
        Vector256<double> infinity = Vector256.Create(double.PositiveInfinity);
        (Vector256<double> least, Vector256<double> otherLeast) = (infinity, infinity);
        Vector256<double> most = default;
        Vector256<long> belows = default;
        Vector256<long> finites = default;
        List<double> special = [];
        for (int first = 0; first < row.Length; first += 4)
        {
            Vector256<double> four =
                first + 4 <= row.Length
                    ? Vector256.Create(row[first..])
                    : Vector256.Create([.. row[first..], .. Enumerable.Repeat(double.PositiveInfinity, 3)]);
            Vector256<double> isFinite = Vector256.LessThan(four, infinity);
            Vector256<double> isZero = Vector256.Equals(four, default);
            Vector256<double> isBelow = Vector256.LessThan(four, low);
            belows -= isBelow.AsInt64();
            finites -= isFinite.AsInt64();
            most = VectorMath.Max(most, four & isFinite);
            (least, otherLeast) = (otherLeast, VectorMath.Min(least, four | (isZero & infinity)));
            uint lanes = (
                isZero | Vector256.AndNot(Vector256.LessThanOrEqual(four, high) & isFinite, isBelow)
            ).ExtractMostSignificantBits();
            for (; lanes != 0; lanes &= lanes - 1)
            {
                special.Add(row[first + BitOperations.TrailingZeroCount(lanes)]);
            }
        }

        double[] nearest = new double[8];
        Vector512.Create(least, otherLeast).CopyTo(nearest);
        lock (_inside)
        {
            _finite += Vector256.Sum(finites) + leftOut;
            _atMostLow += Vector256.Sum(belows);
            Longest = Math.Max(Longest, Math.Max(Math.Max(most[0], most[1]), Math.Max(most[2], most[3])));
            _nearest.AddRange(Array.FindAll(areInterleaved ? nearest : [nearest.Min()], double.IsFinite));
            foreach (double distance in special)
            {
                _zeros += distance == 0 ? 1 : 0;
                _atLow += distance == _low ? 1 : 0;
                _atMostLow += distance == _low ? 1 : 0;
                _atHigh += distance == _high && distance > _low ? 1 : 0;
                if (distance > _low && distance < _high)
                {
                    _inside.Add(distance);
                }
            }
        }
    }
}
