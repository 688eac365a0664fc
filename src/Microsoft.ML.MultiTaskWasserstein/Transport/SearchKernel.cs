using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>
/// The kernel of costs that have no table. The host searches the geometry for the few terms of each sum that rounding
/// would not lose, so the result is as exact as a table's. The shares are then applied on the device.
/// </summary>
/// <param name="costs">The costs.</param>
/// <param name="compute">The device and the threads.</param>
/// <param name="entropy">ε.</param>
/// <param name="depth">A sum leaves out the terms whose exponent is this far below its largest.</param>
internal sealed class SearchKernel(OnDemandCosts costs, ComputeContext compute, double entropy, double depth) : IKernel
{
    public bool CanSkip => true;

    /// <summary>Whether the kernel is so narrow that searching beats a table, or no table can be had.</summary>
    public static bool Suits(OnDemandCosts costs, double entropy, double depth) =>
        costs.Count > Limits.DenseFeatures || costs.CountWithin(depth * entropy) <= WorkCosts.Kernel.MostSearchedTerms;

    public Shares Apply(Tensor logScalings, SkipRule? rule = null)
    {
        using var scope = NewDisposeScope();
        (int lines, int count) = ((int)logScalings.size(0), costs.Count);
        compute.CheckBytes(
            SparseShareLine.BytesPerTerm * costs.CountWithin(depth * entropy) * lines * count,
            "The transport plans at this EntropyRegularization",
            "Lower it, or use fewer features or tasks."
        );
        double work = WorkCosts.Kernel.SearchedTarget * lines * count;
        double[][][] batches =
        [
            .. logScalings.Times(entropy).unbind(0).Select(line => line.Download()).Chunk(GraphSweeps.Lines),
        ];
        var searches = new ITermSearch[lines];
        compute.For(batches.Length, work, batch =>
            costs.Search(batches[batch]).CopyTo(searches, batch * GraphSweeps.Lines)
        );

        // A sum is at most its largest term times their number.
        SkippedTargets? skipped = rule?.Apply(
            searches[0].Bounds is null
                ? null
                : stack(searches.Select(search => compute.Upload(search.Bounds, count)))
                    .MultiplyInPlace(1 / entropy)
                    .AddInPlace(Math.Log(count))
        );
        byte[]? mask = skipped?.Mask.DownloadMask();
        Tensor logSums = skipped?.LogBounds.to(CPU, copy: true) ?? empty([lines, count], ScalarType.Float64, CPU);
        Tensor[] sumsByLine = logSums.unbind(0);
        var shares = new SparseShareLine[lines];
        compute.For(lines, work, line =>
            shares[line] = new(
                searches[line],
                entropy,
                depth,
                mask is null ? [] : mask.AsSpan((int)((long)line * (mask.Length / count) / lines) * count, count),
                sumsByLine[line].AsSpan()
            )
        );
        return new SearchedShares(shares, logSums.to(compute.Device), compute).Skipping(skipped);
    }

    public Tensor SharesBetween(Shares shares, Tensor logScalings, Tensor sources, Tensor targets) =>
        ((SearchedShares)shares).Between(sources, targets);

    public void Dispose() { }
}
