using System.Collections.Concurrent;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Preprocessing;

/// <summary>
/// The one design of a fit, which its folds share. It is made when it is first needed, on any thread.
/// </summary>
/// <param name="data">All rows.</param>
/// <param name="compute">The device, and the threads for products with the design.</param>
/// <param name="largestCopiedBytes">Up to this size each problem gets a copy of its rows instead.</param>
internal sealed class DesignStore(
    Dataset data,
    ComputeContext compute,
    double largestCopiedBytes = WorkCosts.Design.LargestCopiedBytes
) : IDisposable
{
    private readonly ConcurrentDictionary<Preparation, DesignPlan> _plans = [];
    private readonly ItemCache _cache = new();

    private MomentStore? _moments;

    public Dataset Data => data;

    /// <summary>Null until the store knows the folds, and for data too small to gain by sharing them.</summary>
    public MomentStore? Moments => _moments;

    /// <summary>Tells the store that its problems will each be on all rows, or on all but one of these folds.</summary>
    public void UseFolds(int[] foldOfRow) =>
        _moments ??= Math.Pow(data.FeatureCount, 2) * foldOfRow.Length > WorkCosts.WorthAThread ? new(foldOfRow) : null;

    public ComputeContext Compute => compute;

    public DesignPlan PlanFor(Preparation preparation) => _plans.GetOrAdd(preparation, _ => new(data, preparation));

    /// <summary>
    /// Whether a problem is a view of the shared design. One that compresses its rows is smaller than a view, a shared
    /// center makes a sparse design dense, and a design that fits the cache is faster to copy than to view.
    /// </summary>
    public bool Serves(Preparation preparation) =>
        !preparation.SharesCenter
        && PlanFor(preparation) is { IsCompressed: false } plan
        && plan.Bytes > largestCopiedBytes;

    /// <summary>The design, for a preparation that neither compresses the rows nor shares a center.</summary>
    public StoredDesign DesignFor(Preparation preparation) =>
        Cached(preparation.Standardize, () =>
            new StoredDesign(data, new(data, preparation, compute), PlanFor(preparation), compute)
        );

    /// <summary>The same design for products with so many vectors for each task, which have no labels.</summary>
    public StoredDesign DesignFor(Preparation preparation, int outputs) =>
        Cached((preparation.Standardize, outputs), () => new StoredDesign(DesignFor(preparation), outputs));

    /// <inheritdoc cref="ItemCache.Get"/>
    public T Cached<T>(object key, Func<T> make)
        where T : IDisposable => _cache.Get(key, make);

    public void Dispose()
    {
        _cache.Dispose();
        _moments?.Dispose();
    }
}
