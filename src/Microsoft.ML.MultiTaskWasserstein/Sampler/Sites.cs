using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Settings;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// Every <see cref="Site"/> of a geometry. A kernel is <c>exp(−rank / spread)</c> out to a rank of three spreads. Each
/// spread is equally likely, and so is each of its centers.
/// </summary>
internal sealed class Sites
{
    /// <summary>The widest spread is this fraction of the places, so it spans the same distance on any mesh.</summary>
    private const double WidestFraction = 1.0 / 140;

    /// <summary>Up to this spread each place is a center. Wider ones have fewer in proportion.</summary>
    private const int DenseSpread = 16;

    /// <summary>How many places around a pivot a local move considers.</summary>
    private const int LocalPlaces = 16;

    private readonly Neighborhood[] _neighborhoods;

    // For each spread and place, the site whose center stands for that place.
    private readonly int[][] _owners;
    private readonly List<int>[] _pivots;

    public Sites(ICosts costs, Neighborhood[] neighborhoods, CancellationToken cancellation)
    {
        _neighborhoods = neighborhoods;
        List<Site> all = [];
        _owners = Array.ConvertAll(Spreads(costs.Count), spread => AddSites(all, costs, spread, cancellation));
        All = [.. all];
        _pivots = Array.ConvertAll(All, _ => new List<int>());
        for (int pivot = 0; pivot < neighborhoods.Length; pivot++)
        {
            foreach (int site in Around(pivot))
            {
                _pivots[site].Add(pivot);
            }
        }
    }

    /// <summary>The first sites have a spread of 0, and the index of their place.</summary>
    public Site[] All { get; }

    public int[] PlacesAround(int pivot) => [.. _neighborhoods[pivot].Features.Take(LocalPlaces)];

    /// <summary>The sites of every spread that stand for the places around a pivot.</summary>
    public int[] Around(int pivot)
    {
        int[] places = PlacesAround(pivot);
        return [.. _owners.SelectMany(owners => Array.ConvertAll(places, place => owners[place])).Distinct()];
    }

    /// <summary>The pivots for which <see cref="Around"/> includes a given site.</summary>
    public IReadOnlyList<int> PivotsOf(int site) => _pivots[site];

    /// <summary>0, 4 and 16 and, on a fine mesh, further steps of 2 to 4 times up to the widest.</summary>
    private static double[] Spreads(int places)
    {
        double ratio = WidestFraction * places / DenseSpread;
        int steps = ratio < 2 ? 0 : (int)Math.Ceiling(Math.Log(ratio, 4));
        return
        [
            0,
            4,
            DenseSpread,
            .. Enumerable.Range(1, steps).Select(step => DenseSpread * Math.Pow(ratio, (double)step / steps)),
        ];
    }

    private static double[] KernelOver(Neighborhood near, double spread)
    {
        double[] weights =
        [
            .. near
                .Ranks.TakeWhile(rank => rank <= 3 * spread)
                .Select(rank => rank == 0 ? 1 : Math.Exp(-rank / spread)),
        ];
        double total = weights.Sum();
        return Array.ConvertAll(weights, weight => weight / total);
    }

    /// <summary>A place becomes a center unless an earlier one stands for it. Returns each place's site.</summary>
    private int[] AddSites(List<Site> all, ICosts costs, double spread, CancellationToken cancellation)
    {
        int[] owners = [.. _neighborhoods.Select(_ => -1)];
        List<Neighborhood> centers = [];
        for (int place = 0; place < owners.Length; place++)
        {
            cancellation.ThrowIfCancellationRequested();
            if (owners[place] >= 0)
            {
                continue;
            }

            Neighborhood near =
                spread > DenseSpread && place < costs.Count
                    ? Neighborhood.Around(costs, place, (int)(3.5 * spread))
                    : _neighborhoods[place];
            foreach (int other in near.Features.Take((int)Math.Max(1, Math.Ceiling(spread / DenseSpread))))
            {
                owners[other] = owners[other] < 0 ? all.Count + centers.Count : owners[other];
            }

            centers.Add(near);
        }

        // Neighbourhoods with equal ranks share one kernel, which then stays in the processor's cache.
        Dictionary<ValueList, double[]> kernels = [];
        foreach (Neighborhood near in centers)
        {
            var ranks = new ValueList(near.Ranks);
            double[] kernel = kernels.GetValueOrDefault(ranks) ?? (kernels[ranks] = KernelOver(near, spread));
            all.Add(new(near.Features, kernel, -Math.Log((double)Spreads(costs.Count).Length * centers.Count)));
        }

        return owners;
    }
}

/// <summary>A center and a spread around it, within which the tasks place a source.</summary>
/// <param name="Places">The center, and then its neighbours in order. Those beyond the kernel are never taken.</param>
/// <param name="Kernel">The chance of each of the first places.</param>
/// <param name="LogPrior">Of this site among all.</param>
internal sealed record Site(int[] Places, double[] Kernel, double LogPrior)
{
    public int Center => Places[0];

    public double ChanceOf(int place) =>
        Places.AsSpan(0, Kernel.Length).IndexOf(place) is int rank and >= 0 ? Kernel[rank] : 0;
}
