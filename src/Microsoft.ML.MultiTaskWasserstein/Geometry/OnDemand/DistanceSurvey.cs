using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

/// <summary>
/// The exact median and largest of many rows of distances, in one pass and without holding them. Rows are taken in
/// random order, so those seen so far tell ever more closely where the median must be. Only the distances in that
/// bracket are kept, and the others are counted (Munro and Paterson's method).
/// </summary>
internal sealed class DistanceSurvey
{
    private const int FirstRows = 32;

    private readonly List<double> _inside = [];
    private readonly List<double> _nearest = [];
    private double _low;
    private double _high = double.PositiveInfinity;

    // The ends of the bracket are counted and not kept, since a graph may have any number of equal distances.
    private long _atMostLow;
    private long _atLow;
    private long _atHigh;
    private long _finite;
    private long _zeros;

    private DistanceSurvey(ISpace space, int[] origins, double width)
    {
        for (int done = 0; done < origins.Length;)
        {
            int end = Math.Min(origins.Length, Math.Max(FirstRows, 2 * done));
            Parallel.For(
                done,
                end,
                () => new double[space.Count],
                (index, _, row) =>
                {
                    space.WriteDistances(origins[index], row);
                    Add(row);
                    return row;
                },
                _ => { }
            );
            done = end;
            _inside.Sort();

            // A row's share of distances below the median has a standard deviation of ½ at most.
            if (done < origins.Length && _finite > _zeros)
            {
                Narrow((long)(_finite * width * Math.Sqrt((1.0 / done) - (1.0 / origins.Length))) + 1);
            }
        }

        _nearest.Sort();
    }

    /// <summary>The longest finite distance.</summary>
    public double Longest { get; private set; }

    /// <summary>Of the distances raised to a power, from so many features picked at random, or from all.</summary>
    /// <param name="space">The distances.</param>
    /// <param name="power">Their power.</param>
    /// <param name="rows">How many features' distances to take.</param>
    /// <param name="width">Of the bracket. If the median escapes from it, a wider one is tried.</param>
    public static (CostStatistics Statistics, double Longest) Take(
        ISpace space,
        double power,
        int rows,
        double width = 1
    )
    {
        int[] origins = [.. Enumerable.Range(0, space.Count)];
        new Random(0).Shuffle(origins);
        var survey = new DistanceSurvey(space, origins[..rows], width);
        CostStatistics statistics = CostStatistics.FromRanks(
            survey._finite,
            survey._zeros,
            rank => Math.Pow(survey.AtRank(rank), power),
            survey._nearest.Count > 0 ? Math.Pow(survey._nearest[survey._nearest.Count / 2], power) : 1
        );
        return double.IsNaN(statistics.Median) ? Take(space, power, rows, 4 * width) : (statistics, survey.Longest);
    }

    /// <summary>NaN if the distance of that rank, from 0, is no longer known.</summary>
    private double AtRank(long rank) =>
        rank < _zeros ? 0
        : rank == _finite - 1 ? Longest
        : rank < _atMostLow - _atLow ? double.NaN
        : rank < _atMostLow ? _low
        : rank < _atMostLow + _inside.Count ? _inside[(int)(rank - _atMostLow)]
        : rank < _atMostLow + _inside.Count + _atHigh ? _high
        : double.NaN;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(double[] row)
    {
        (int atMostLow, int atLow, int atHigh, int finite, int zeros, int inside) = (0, 0, 0, 0, 0, 0);
        (double nearest, double longest) = (double.PositiveInfinity, 0);
        foreach (double distance in row)
        {
            if (distance < double.PositiveInfinity)
            {
                finite++;
                zeros += distance == 0 ? 1 : 0;
                atMostLow += distance <= _low ? 1 : 0;
                atLow += distance == _low ? 1 : 0;
                atHigh += distance == _high ? 1 : 0;
                nearest = distance < nearest && distance > 0 ? distance : nearest;
                longest = distance > longest ? distance : longest;
                row[inside] = distance;
                inside += distance > _low & distance < _high ? 1 : 0;
            }
        }

        lock (_inside)
        {
            (_atMostLow, _atLow, _atHigh) = (_atMostLow + atMostLow, _atLow + atLow, _atHigh + atHigh);
            (_finite, _zeros, Longest) = (_finite + finite, _zeros + zeros, Math.Max(Longest, longest));
            _inside.AddRange(row.AsSpan(0, inside));
            _nearest.AddRange(double.IsFinite(nearest) ? [nearest] : Array.Empty<double>());
        }
    }

    /// <summary>Moves the bracket's ends in to so many ranks from the median so far.</summary>
    private void Narrow(long margin)
    {
        long middle = ((_zeros > _finite / 2 ? _zeros : 0) + _finite) / 2;
        if (middle + margin - _atMostLow is long above and >= 0 && above < _inside.Count)
        {
            _high = _inside[(int)above];
            _atHigh = _inside.Count(distance => distance == _high);
            _inside.RemoveAll(distance => distance >= _high);
        }

        if (middle - margin - _atMostLow is long below and >= 0 && below < _inside.Count)
        {
            _low = _inside[(int)below];
            _atLow = _inside.Count(distance => distance == _low);
            _atMostLow += _inside.RemoveAll(distance => distance <= _low);
        }
    }
}
