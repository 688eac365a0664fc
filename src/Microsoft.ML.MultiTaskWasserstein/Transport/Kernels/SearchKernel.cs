using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;
using Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;

/// <summary>
/// The kernel of costs that have no table. The host searches the geometry for the few terms of each sum that rounding
/// would not lose, so the result is as exact as a table's. The softmax weights are then applied on the device.
/// </summary>
/// <param name="entropy">ε.</param>
/// <param name="depth">A sum leaves out the terms whose exponent is this far below its largest.</param>
internal sealed class SearchKernel(OnDemandCosts costs, ComputeContext compute, double entropy, double depth) : IKernel
{
    public bool CanSkip => true;

    /// <summary>Whether the kernel is so narrow that searching beats a table, or no table can be had.</summary>
    public static bool Suits(OnDemandCosts costs, double entropy, double depth) =>
        costs.Count > Limits.DenseFeatures || costs.CountWithin(depth * entropy) <= WorkCosts.Kernel.MostSearchedTerms;

    public Softmax Apply(Tensor logScalings, SkipRule? rule = null)
    {
        using var scope = NewDisposeScope();
        (int vectors, int count) = ((int)logScalings.size(0), costs.Count);
        compute.CheckBytes(
            SearchedTerms.BytesPerTerm * costs.CountWithin(depth * entropy) * vectors * count,
            "The transport plans at this EntropyRegularization",
            "Lower it, or use fewer features or tasks."
        );
        double work = WorkCosts.Kernel.SearchedDestination * vectors * count;
        double[][][] batches =
        [
            .. logScalings.Times(entropy).unbind(0).Select(vector => vector.Download()).Chunk(GraphSweeps.Vectors),
        ];
        var searches = new ITermSearch[vectors];
        compute.For(batches.Length, work, batch =>
            costs.Search(batches[batch]).CopyTo(searches, batch * GraphSweeps.Vectors)
        );

        // A sum is at most its largest term times their number.
        SkippedDestinations? skipped = rule?.Apply(
            searches[0].Bounds is null
                ? null
                : stack(searches.Select(search => compute.Upload(search.Bounds, count)))
                    .MultiplyInPlace(1 / entropy)
                    .AddInPlace(Math.Log(count))
        );
        byte[]? mask = skipped?.Mask.DownloadMask();
        Tensor logSums = skipped?.LogBounds.to(CPU, copy: true) ?? empty([vectors, count], ScalarType.Float64, CPU);
        Tensor[] sumsByVector = logSums.unbind(0);
        var softmax = new SearchedTerms[vectors];
        compute.For(vectors, work, vector =>
            softmax[vector] = new(
                searches[vector],
                entropy,
                depth,
                mask is null ? [] : mask.AsSpan((int)((long)vector * (mask.Length / count) / vectors) * count, count),
                sumsByVector[vector].AsSpan()
            )
        );
        logSums = logSums.to(compute.Device);
        return new SparseSoftmax(
            softmax,
            1,
            logSums,
            compute,
            compute.UseCpuLoops ? null : Upload(softmax, logSums)
        ).Skipping(skipped);
    }

    public unsafe Tensor SoftmaxBetween(Softmax softmax, Tensor logScalings, Tensor origins, Tensor destinations)
    {
        IReadOnlyList<ISparseBlock> vectors = ((SparseSoftmax)softmax).Blocks;
        int tasks = (int)origins.size(1);
        int rows = (int)origins.size(2);
        int columns = (int)destinations.size(1);
        int[] allOrigins = origins.DownloadIndices();
        int[] allDestinations = destinations.DownloadIndices();
        Tensor result = zeros([.. origins.shape, columns], ScalarType.Float64, CPU);
        double* matrices = result.Pointer();
        compute.For(vectors.Count, softmax.Work, vector =>
            ((SearchedTerms)vectors[vector]).WriteBetween(
                new(allOrigins, vector * rows, rows),
                new(allDestinations, vector / tasks * columns, columns),
                new(matrices + ((long)vector * rows * columns), rows * columns)
            )
        );
        return result.to(compute.Device);
    }

    public void Dispose() { }

    private EntrySoftmax Upload(SearchedTerms[] vectors, Tensor logSums)
    {
        Tensor Indices(Func<SearchedTerms, IEnumerable<int>> points) =>
            compute.UploadIndices(
                vectors.SelectMany((terms, index) => points(terms).Select(point => point + (index * costs.Count)))
            );
        return new(
            logSums.alias(),
            cat([.. vectors.Select(terms => compute.Upload(terms.Weights, terms.Count))]),
            Indices(terms => terms.Origins),
            Indices(terms => terms.Destinations)
        );
    }
}
