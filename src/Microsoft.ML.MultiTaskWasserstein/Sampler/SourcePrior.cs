using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Geometry;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// What is believed of sources before the labels are seen, in units where each task's labels, and each place's columns
/// together, have length 1. A source has a site and an extent. Each task lacks it, or puts it at one of the site's
/// places, from where it covers the patch of that extent with equal weights.
/// </summary>
internal sealed class SourcePrior
{
    /// <summary>Each further source is this likely, so the number of sources is geometric.</summary>
    public const double OneMore = 0.7;

    /// <summary>The chance that a task lacks a source is Beta(1, this).</summary>
    public const double Presence = 15;

    /// <summary>
    /// The amplitudes' variance is inverse gamma, with shape ½ and this scale over the number of labels. That keeps it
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

    /// <summary>A patch has the radius within which a typical place has so many, itself included.</summary>
    private static readonly int[] PatchSizes = [3, 4, 5, 6, 7, 8, 10, 12, 15, 19, 24];

    // By extent, then by place.
    private readonly int[][] _patchSizes;

    /// <param name="layout">The places and channels.</param>
    /// <param name="extended">Whether sources may be patches.</param>
    /// <param name="threads">For finding neighbours.</param>
    public SourcePrior(PlaceLayout layout, int[] signs, bool extended, int threads, CancellationToken cancellation)
    {
        Layout = layout;
        Neighborhoods =
        [
            .. Neighborhood.AllOf(layout.Costs.Places, threads, cancellation),
            .. Enumerable.Range(0, Layout.Places).Skip(Layout.Placed).Select(place =>
                new Neighborhood([place], [0], [0])
            ),
        ];
        Sites = new(layout.Costs.Places, Neighborhoods, cancellation);
        Signs = signs;
        _patchSizes =
        [
            [.. Neighborhoods.Select(_ => 1)],
            .. Radii(extended ? PatchSizes : [])
                .Select(radius => Array.ConvertAll(Neighborhoods, near => near.CountWithin(radius))),
        ];
    }

    public PlaceLayout Layout { get; }

    /// <summary>Of each place.</summary>
    public Neighborhood[] Neighborhoods { get; }

    public Sites Sites { get; }

    /// <summary>A source with one amplitude in each task has a sign. With more it has none.</summary>
    public int[] Signs { get; }

    /// <summary>The <see cref="ChainState.Polarities"/> that a task may have, which are equally likely.</summary>
    public int[] Polarities => [.. Signs.Length > 1 ? Signs.Append(0) : Signs];

    public bool IsSigned => Signs[0] != Source.Unsigned;

    public int Places => Neighborhoods.Length;

    public int Channels => Layout.Channels;

    /// <summary>Extent 0 is a single place.</summary>
    public int ExtentCount => _patchSizes.Length;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<int> Patch(int extent, int place) =>
        Neighborhoods[place].Features.AsSpan(0, _patchSizes[extent][place]);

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
                    * (SizeWeight + extents.Count(other => other == extent))
                    / ((SizeWeight * (ExtentCount - 1)) + patches)
                ),
        ];
    }

    /// <summary>
    /// Sizes that most places cannot reach have no radius, and on a grid two sizes may have the same.
    /// </summary>
    private IEnumerable<double> Radii(int[] sizes) =>
        sizes
            .Select(size =>
                Neighborhoods
                    .Select(near => size <= near.Costs.Length ? near.Costs[size - 1] : double.PositiveInfinity)
                    .Order()
                    .ElementAt(Places / 2)
            )
            .Where(double.IsFinite)
            .DistinctBy(radius => Neighborhoods.Sum(near => near.CountWithin(radius)));
}
