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
    private readonly SharedItems _shared = new();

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
    /// Whether a problem can be a view of the shared design. One that compresses its rows is smaller than a view, and
    /// a shared center makes a sparse design dense.
    /// </summary>
    public bool CanServe(Preparation preparation) =>
        !preparation.SharesCenter && PlanFor(preparation).CompressionRatio == 1;

    /// <summary>
    /// Whether a problem on its own is one. A design that fits the cache is faster to copy than to view.
    /// </summary>
    public bool Serves(Preparation preparation) =>
        CanServe(preparation) && PlanFor(preparation).Bytes > largestCopiedBytes;

    /// <summary>The design, for a preparation that neither compresses the rows nor shares a center.</summary>
    /// <param name="preparation">How the rows are prepared.</param>
    /// <param name="copies">How many folds it serves in one batch.</param>
    public StoredDesign DesignFor(Preparation preparation, int copies = 1) =>
        Share((preparation.Standardize, copies), () =>
            copies > 1
                ? new StoredDesign(DesignFor(preparation), copies)
                : new StoredDesign(new(data, preparation, compute), PlanFor(preparation), compute)
        );

    /// <inheritdoc cref="SharedItems.Get"/>
    public T Share<T>(object key, Func<T> make)
        where T : IDisposable => _shared.Get(key, make);

    public void Dispose()
    {
        _shared.Dispose();
        _moments?.Dispose();
    }
}
