using System.Runtime.CompilerServices;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

/// <summary>Keeps the cheapest few of the sources that it is offered, cheapest first and ties by index.</summary>
internal sealed class CheapestSources(int count)
{
    private readonly List<(double Cost, int Source)> _kept = new(count + 1);

    /// <summary>No source that costs more can still be kept. It is finite, so a forbidden move never is.</summary>
    public double Limit { get; private set; } = double.MaxValue;

    public IReadOnlyList<(double Cost, int Source)> Kept => _kept;

    /// <summary>Starts at the target and works outwards, since near indices are often near places.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static CheapestSources Along(CostAxis axis, int target, int count)
    {
        var cheapest = new CheapestSources(count);
        for (int source = target; source < axis.Length; source++)
        {
            cheapest.Offer(axis[source, target], source);
        }

        for (int source = target - 1; source >= 0; source--)
        {
            cheapest.Offer(axis[source, target], source);
        }

        return cheapest;
    }

    /// <summary>
    /// The cheapest pairs of one of these and one along a slower axis, whose index counts so many times.
    /// </summary>
    public CheapestSources Plus(CheapestSources slower, int stride)
    {
        var sums = new CheapestSources(count);
        foreach ((double cost, int source) in slower._kept)
        {
            for (int index = 0; index < _kept.Count && _kept[index].Cost + cost <= sums.Limit; index++)
            {
                sums.Offer(_kept[index].Cost + cost, _kept[index].Source + (source * stride));
            }
        }

        return sums;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Offer(double cost, int source)
    {
        if (cost <= Limit)
        {
            Insert(cost, source);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Insert(double cost, int source)
    {
        int place = _kept.Count;
        while (
            place > 0
            && _kept[place - 1] is var before
            && (before.Cost > cost || (before.Cost == cost && before.Source > source))
        )
        {
            place--;
        }

        _kept.Insert(place, (cost, source));
        if (_kept.Count > count)
        {
            _kept.RemoveAt(count);
            Limit = count > 0 ? _kept[^1].Cost : -1;
        }
    }
}
