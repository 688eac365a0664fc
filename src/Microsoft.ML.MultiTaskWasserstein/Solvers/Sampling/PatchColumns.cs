using System.Collections.Concurrent;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Designs;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>
/// One design as the sampler sees it: the column of a patch is the sum of its features' unit columns, scaled to length
/// 1. Those columns are never stored. All chains may use this at once.
/// </summary>
internal sealed class PatchColumns
{
    /// <summary>A sum of unit columns that is shorter than this has cancelled, or has only constant features.</summary>
    private const double ShortestLength = 1e-4;

    /// <summary>Lengths are found for so many patches' rows at once.</summary>
    private const int EntriesAtOnce = 1 << 15;

    private readonly IDesign _design;
    private readonly SourcePrior _prior;
    private readonly long _mostRemembered;
    private readonly ConcurrentDictionary<(int Extent, int Place), double[]> _correlations = [];

    /// <param name="design">Of one task, with columns of length 1 or 0.</param>
    /// <param name="prior">Gives the patches.</param>
    /// <param name="memory">The bytes that remembered correlations may take.</param>
    /// <param name="cancellation">Stops the pass over the design.</param>
    public PatchColumns(IDesign design, SourcePrior prior, long memory, CancellationToken cancellation)
    {
        (_design, _prior, _mostRemembered) = (design, prior, memory / (sizeof(double) * prior.Features));
        Scales = [.. Enumerable.Range(0, prior.ExtentCount).Select(_ => new double[prior.Features])];
        foreach (
            int[] places in Enumerable.Range(0, prior.Features).Chunk(Math.Max(1, EntriesAtOnce / design.Rows.Total))
        )
        {
            cancellation.ThrowIfCancellationRequested();
            MeasurePatchesAt(places);
        }
    }

    /// <summary>By extent and place, one over the length of the patch's sum; 0 if no source can be there.</summary>
    public double[][] Scales { get; }

    /// <summary>
    /// The product of a patch's column with some vector, from that vector's products with the features'.
    /// </summary>
    public double Inner(int extent, int place, double[] correlations)
    {
        double sum = 0;
        foreach (int feature in _prior.Patch(extent, place))
        {
            sum += correlations[feature];
        }

        return sum * Scales[extent][place];
    }

    /// <summary>The products of a patch's column with every feature's. The caller must not change them.</summary>
    public double[] Correlations(int extent, int place)
    {
        if (_correlations.TryGetValue((extent, place), out double[]? known))
        {
            return known;
        }

        using var scope = NewDisposeScope();
        Tensor column = ColumnsOf(_prior.Patch(extent, place))
            .sum(0, keepdim: true)
            .MultiplyInPlace(Scales[extent][place]);
        if (_correlations.Count > _mostRemembered)
        {
            _correlations.Clear();
        }

        return _correlations[(extent, place)] = _design.Correlate(column).Download();
    }

    /// <summary>
    /// The sum of the unit columns of the patch at each place, [places, rows]. An absent one is any column.
    /// </summary>
    public Tensor Sums(int extent, int[] places) =>
        SumsAt(Array.ConvertAll(places, place => Math.Max(place, 0)), [extent])[0];

    /// <summary>[features, rows].</summary>
    private Tensor ColumnsOf(IEnumerable<int> features) =>
        _design
            .Columns(_design.Rows.Compute.UploadIndices(features).unsqueeze(0), _design.Rows.Batches[0])[0]
            .contiguous();

    /// <summary>[extents, places, rows], for extents in rising order.</summary>
    private Tensor SumsAt(int[] places, int[] extents)
    {
        Patches patches = Patches.At(_prior, _design.Rows.Compute, extents, places);
        Tensor columns = ColumnsOf(patches.Features!);
        return (patches.Sums?.Apply(columns) ?? columns).view(extents.Length, places.Length, -1);
    }

    private void MeasurePatchesAt(int[] places)
    {
        using var scope = NewDisposeScope();
        double[] lengths = SumsAt(places, [.. Enumerable.Range(0, Scales.Length)]).Norms(2).Download();
        for (int atom = 0; atom < lengths.Length; atom++)
        {
            Scales[atom / places.Length][places[atom % places.Length]] =
                lengths[atom] > ShortestLength ? 1 / lengths[atom] : 0;
        }
    }
}
