using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>
/// What is believed of sources before the labels are seen, in units where each task's labels and columns have length 1.
/// A source has a center, a spread, a sign and an extent. Each task lacks it, or places it at a feature near the
/// center, from where it covers the patch of that extent with equal weights on the unit columns.
/// </summary>
internal sealed class SourcePrior
{
    /// <summary>Each further source is this likely, so the number of sources is geometric.</summary>
    public const double OneMore = 0.7;

    /// <summary>The chance that a task lacks a source is Beta(1, this).</summary>
    public const double Presence = 15;

    /// <summary>
    /// The amplitudes' variance is inverse gamma, with shape ½ and this scale over the number of rows. That keeps it
    /// above the noise, below which sources would cost nothing and mean nothing.
    /// </summary>
    public const double SmallestAmplitude = 8;

    /// <summary>
    /// The chance that a source is a patch is Beta(this, 1), and the patches' sizes are Dirichlet with the second
    /// weight on each. So one source tells of the others' sizes, and labels that cannot tell a patch from a point give
    /// points.
    /// </summary>
    private const double PatchWeight = 0.05;
    private const double SizeWeight = 0.3;

    /// <summary>A kernel is <c>exp(−rank / spread)</c> out to a rank of three spreads. 0 stays at the center.</summary>
    private static readonly double[] Spreads = [0, 4, 16];

    /// <summary>A patch has the radius within which a typical feature has so many, itself included.</summary>
    private static readonly int[] PatchSizes = [3, 4, 5, 6, 7, 8, 10, 12, 15, 19, 24];

    /// <summary>How many features around a pivot a local move considers as centers.</summary>
    private const int LocalCenters = 16;

    private static readonly double[][] Ones =
    [
        .. Enumerable.Range(0, Neighborhood.Reach + 1).Select(count => Enumerable.Repeat(1.0, count).ToArray()),
    ];

    // By spread or extent, then by feature.
    private readonly double[][][] _kernels;
    private readonly int[][] _patchSizes;
    private readonly List<int>[] _pivots;

    /// <param name="neighborhoods">Of each feature.</param>
    /// <param name="nonNegative">Whether all signs are positive.</param>
    /// <param name="extended">Whether sources may be patches.</param>
    public SourcePrior(Neighborhood[] neighborhoods, bool nonNegative, bool extended)
    {
        (Neighborhoods, Signs) = (neighborhoods, nonNegative ? [1] : [1, -1]);
        _kernels = Array.ConvertAll(Spreads, KernelsOf);
        _patchSizes =
        [
            [.. neighborhoods.Select(_ => 1)],
            .. Radii(extended ? PatchSizes : [])
                .Select(radius => Array.ConvertAll(neighborhoods, near => near.CountWithin(radius))),
        ];
        _pivots = Array.ConvertAll(neighborhoods, _ => new List<int>());
        for (int pivot = 0; pivot < Features; pivot++)
        {
            foreach (int center in CentersAround(pivot))
            {
                _pivots[center].Add(pivot);
            }
        }
    }

    public static int SpreadCount => Spreads.Length;

    public Neighborhood[] Neighborhoods { get; }

    public int[] Signs { get; }

    public int Features => Neighborhoods.Length;

    /// <summary>Extent 0 is a single feature.</summary>
    public int ExtentCount => _patchSizes.Length;

    /// <summary>The chance of each place, for the first features of the center's neighbourhood.</summary>
    public double[] Kernel(int spread, int center) => _kernels[spread][center];

    public ArraySegment<int> Patch(int extent, int place) =>
        new(Neighborhoods[place].Features, 0, _patchSizes[extent][place]);

    /// <summary>A 1 for each feature of that patch.</summary>
    public double[] PatchWeights(int extent, int place) => Ones[_patchSizes[extent][place]];

    /// <summary>The chance of each extent for one more source beside some others.</summary>
    public double[] ExtentChances(IEnumerable<Source> others)
    {
        int[] extents = [.. others.Select(other => other.Extent)];
        int patches = extents.Count(extent => extent > 0);
        double ofPatch = ExtentCount == 1 ? 0 : (PatchWeight + patches) / (PatchWeight + 1 + extents.Length);
        return
        [
            1 - ofPatch,
            .. Enumerable
                .Range(1, ExtentCount - 1)
                .Select(extent =>
                    ofPatch
                    * (SizeWeight + extents.Count(own => own == extent))
                    / ((SizeWeight * (ExtentCount - 1)) + patches)
                ),
        ];
    }

    public int[] CentersAround(int pivot) => [.. Neighborhoods[pivot].Features.Take(LocalCenters)];

    /// <summary>The features that have a center among their <see cref="CentersAround"/>.</summary>
    public IReadOnlyList<int> PivotsOf(int center) => _pivots[center];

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

    /// <summary>Neighbourhoods with equal ranks share one kernel, which then stays in the processor's cache.</summary>
    private double[][] KernelsOf(double spread)
    {
        var sameRanks = EqualityComparer<double[]>.Create(
            (first, second) => first.AsSpan().SequenceEqual(second),
            ranks => ranks.Aggregate(0, HashCode.Combine)
        );
        Dictionary<double[], double[]> known = new(sameRanks);
        return Array.ConvertAll(Neighborhoods, near =>
            known.GetValueOrDefault(near.Ranks) ?? (known[near.Ranks] = KernelOver(near, spread))
        );
    }

    /// <summary>
    /// Sizes that most features cannot reach have no radius, and on a grid two sizes may have the same.
    /// </summary>
    private IEnumerable<double> Radii(int[] sizes) =>
        sizes
            .Select(size =>
                Neighborhoods
                    .Select(near => size <= near.Costs.Length ? near.Costs[size - 1] : double.PositiveInfinity)
                    .Order()
                    .ElementAt(Features / 2)
            )
            .Where(double.IsFinite)
            .DistinctBy(radius => Neighborhoods.Sum(near => near.CountWithin(radius)));
}
