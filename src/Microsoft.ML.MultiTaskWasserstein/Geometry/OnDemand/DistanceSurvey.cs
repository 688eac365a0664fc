using System.Runtime.CompilerServices;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

/// <summary>
/// The exact median and largest of many rows of distances, without holding them. A sample of the rows gives a bracket
/// that the median should lie in. Of all rows, only the distances in that bracket are then kept and sorted, and the
/// others are counted.
/// </summary>
internal sealed class DistanceSurvey
{
    /// <summary>One row in so many is sampled.</summary>
    private const int SampleStride = 16;

    /// <summary>The sample has about so many distances in all.</summary>
    private const int SampleSize = 1 << 18;

    /// <summary>
    /// The fraction of a row's distances that lie below the median varies by about 0.1 between rows. The bracket spans
    /// three standard errors of its mean to either side.
    /// </summary>
    private const double Margin = 0.3;

    private readonly List<double> _inside = [];
    private readonly List<double> _nearest = [];
    private readonly double _low;
    private readonly double _high;

    // The ends of the bracket are counted and not kept, since a graph may have any number of equal distances.
    private long _belowLow;
    private long _atLow;
    private long _atHigh;
    private long _finite;
    private long _zeros;
    private double _longest;

    private DistanceSurvey(double low, double high) => (_low, _high) = (low, high);

    /// <summary>The statistics of the distances raised to a power, and the longest finite distance.</summary>
    /// <param name="power">Their power.</param>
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
        int[] sampled = origins[..(1 + ((rows - 1) / SampleStride))];
        List<double> sample = [0];
        ForEachRow(
            space,
            sampled,
            (origin, row) =>
            {
                double[] some = new Random(origin).GetItems(row, 1 + (SampleSize / sampled.Length));
                lock (sample)
                {
                    sample.AddRange(some.Where(double.IsFinite));
                }
            },
            cancellation
        );
        sample.Sort();

        // Where most distances are 0, the median is that of the positive ones.
        int zeros = sample.Count(distance => distance == 0);
        double middle = ((zeros > sample.Count / 2 ? zeros : 0) + sample.Count) / 2.0;
        for (double margin = width * Margin * sample.Count / Math.Sqrt(sampled.Length); ; margin *= 4)
        {
            var survey = new DistanceSurvey(
                middle - margin < 0 ? 0 : sample[(int)(middle - margin)],
                middle + margin >= sample.Count ? double.MaxValue : sample[(int)(middle + margin)]
            );

            // Features with adjacent numbers tend to be neighbours, whose rows a graph finds in fewer sweeps.
            ForEachRow(space, origins[..rows].Order(), (_, row) => survey.Add(row), cancellation);
            if (survey.Statistics(power) is { Median: not double.NaN } statistics)
            {
                return (statistics, survey._longest);
            }
        }
    }

    private static void ForEachRow(
        ISpace space,
        IEnumerable<int> origins,
        Action<int, double[]> visit,
        CancellationToken cancellation
    ) =>
        Parallel.ForEach(origins.Chunk(GraphSweeps.Vectors), new() { CancellationToken = cancellation }, some =>
        {
            foreach ((int origin, double[] row) in some.Zip(space.DistancesFrom(some)))
            {
                visit(origin, row);
            }
        });

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(double[] row)
    {
        (double low, double high, double nearest, double longest) = (_low, _high, double.PositiveInfinity, 0);
        (int finite, int zeros, int below) = (0, 0, 0);
        List<double> bracketed = [];
        foreach (double distance in row)
        {
            if (distance == double.PositiveInfinity)
            {
                continue;
            }

            finite++;
            zeros += distance == 0 ? 1 : 0;
            below += distance < low ? 1 : 0;
            longest = distance > longest ? distance : longest;
            nearest = distance < nearest && distance > 0 ? distance : nearest;
            if (distance >= low & distance <= high)
            {
                bracketed.Add(distance);
            }
        }

        int atLow = bracketed.RemoveAll(distance => distance == _low);
        int atHigh = bracketed.RemoveAll(distance => distance == _high);
        lock (_inside)
        {
            (_finite, _zeros, _belowLow) = (_finite + finite, _zeros + zeros, _belowLow + below);
            (_atLow, _atHigh, _longest) = (_atLow + atLow, _atHigh + atHigh, Math.Max(_longest, longest));
            _inside.AddRange(bracketed);
            _nearest.AddRange(double.IsFinite(nearest) ? [nearest] : []);
        }
    }

    /// <summary>The median is NaN if it lies outside the bracket.</summary>
    private CostStatistics Statistics(double power)
    {
        _inside.Sort();
        _nearest.Sort();
        long firstInside = _belowLow + _atLow;
        double AtRank(long rank) =>
            rank < _zeros ? 0
            : rank == _finite - 1 ? _longest
            : rank < _belowLow ? double.NaN
            : rank < firstInside ? _low
            : rank < firstInside + _inside.Count ? _inside[(int)(rank - firstInside)]
            : rank < firstInside + _inside.Count + _atHigh ? _high
            : double.NaN;

        double spacing = _nearest.Count > 0 ? Math.Pow(_nearest[_nearest.Count / 2], power) : 1;
        return CostStatistics.FromRanks(_finite, _zeros, rank => Math.Pow(AtRank(rank), power), spacing);
    }
}
