using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

/// <summary>Keeps the cheapest few of the origins that it is offered, cheapest first and ties by index.</summary>
internal sealed class CheapestOrigins(int count)
{
    private readonly List<(double Cost, int Origin)> _kept = new(count + 1);

    /// <summary>No origin that costs more can still be kept. It is finite, so a forbidden move never is.</summary>
    public double Limit { get; private set; } = double.MaxValue;

    public IReadOnlyList<(double Cost, int Origin)> Kept => _kept;

    /// <summary>Starts at the destination and works outwards, since near indices are often near places.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static CheapestOrigins Along(CostAxis axis, int destination, int count)
    {
        var cheapest = new CheapestOrigins(count);
        // Along a grid's axis the costs rise with the distance, so the search can stop.
        int reach = axis.IsTable ? axis.Length : count;
        for (int origin = destination; origin < Math.Min(axis.Length, destination + reach); origin++)
        {
            cheapest.Offer(axis[origin, destination], origin);
        }

        for (int origin = destination - 1; origin >= Math.Max(0, destination - reach); origin--)
        {
            cheapest.Offer(axis[origin, destination], origin);
        }

        return cheapest;
    }

    /// <summary>
    /// The cheapest sums of a cost kept here and one along a slower axis. A pair's index is the slower axis's index
    /// times its stride, plus this one's.
    /// </summary>
    public CheapestOrigins Plus(CheapestOrigins slower, int stride)
    {
        var sums = new CheapestOrigins(count);
        foreach ((double cost, int origin) in slower._kept)
        {
            for (int index = 0; index < _kept.Count && _kept[index].Cost + cost <= sums.Limit; index++)
            {
                sums.Offer(_kept[index].Cost + cost, _kept[index].Origin + (origin * stride));
            }
        }

        return sums;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Offer(double cost, int origin)
    {
        if (cost <= Limit)
        {
            Insert(cost, origin);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Insert(double cost, int origin)
    {
        int place = _kept.Count;
        while (
            place > 0
            && _kept[place - 1] is var before
            && (before.Cost > cost || (before.Cost == cost && before.Origin > origin))
        )
        {
            place--;
        }

        _kept.Insert(place, (cost, origin));
        if (_kept.Count > count)
        {
            _kept.RemoveAt(count);
            Limit = count > 0 ? _kept[^1].Cost : -1;
        }
    }
}
