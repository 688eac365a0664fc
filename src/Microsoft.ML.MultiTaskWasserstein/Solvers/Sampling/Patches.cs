using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>Sums over the patches of some extents, each at some places.</summary>
/// <param name="Features">Those that the patches cover; null for all.</param>
/// <param name="Sums">From those features to [extents · places]; null if each patch is just its feature.</param>
internal sealed record Patches(int[]? Features, Stencil? Sums)
{
    /// <summary>The extents must be in rising order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Patches At(SourcePrior prior, ComputeContext compute, int[] extents, int[] places)
    {
        if (extents is [0])
        {
            return new(places, null);
        }

        var covered = new FeatureNumbering();
        var rows = new Stencil.Row[extents.Length * places.Length];
        for (int place = 0; place < places.Length; place++)
        {
            int[] inputs = covered.Number(prior.Patch(extents[^1], places[place]));
            for (int extent = 0; extent < extents.Length; extent++)
            {
                int row = (extent * places.Length) + place;
                rows[row] = new(inputs, prior.PatchWeights(extents[extent], places[place]), row - places.Length);
            }
        }

        return new([.. covered.Features], new(compute, rows));
    }

    /// <summary>One extent at every feature.</summary>
    public static Patches Everywhere(SourcePrior prior, ComputeContext compute, int extent)
    {
        Stencil.Row RowOf(int place) => new(prior.Neighborhoods[place].Features, prior.PatchWeights(extent, place));
        return new(null, extent == 0 ? null : new(compute, [.. Enumerable.Range(0, prior.Features).Select(RowOf)]));
    }
}
