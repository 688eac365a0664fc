using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Ridges;

/// <summary>
/// The matrix S that replaces each feature by a mean over its <see cref="Neighborhood"/>, weighted by
/// <c>exp(−cost / ε)</c>. Its time and memory are in proportion to the features, on any geometry.
/// </summary>
internal sealed class NeighborBlur : TensorOwner
{
    /// <summary>A neighbour that costs more than this many ε is left out. Its weight would be under 0.1%.</summary>
    private const double Depth = 7;

    // For each rank from the nearest, every feature's neighbour [features] and that neighbour's weight [features, 1].
    private readonly (Tensor Neighbors, Tensor Weights)[] _ranks;

    public NeighborBlur(Neighborhood[] all, double entropy, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        double[][] weights = Array.ConvertAll(all, own =>
            Array.ConvertAll(own.Costs[..own.CountWithin(Depth * entropy)], cost => Math.Exp(-cost / entropy))
        );
        double[] sums = Array.ConvertAll(weights, own => own.Sum());
        (Tensor, Tensor) AtRank(int rank)
        {
            int[] neighbors = new int[all.Length];
            double[] shares = new double[all.Length];
            for (int feature = 0; feature < all.Length; feature++)
            {
                bool isThere = rank < weights[feature].Length;
                neighbors[feature] = all[feature].Features[isThere ? rank : 0];
                shares[feature] = isThere ? weights[feature][rank] / sums[feature] : 0;
            }

            return (Keep(compute.UploadIndices(neighbors)), Keep(compute.Upload(shares, all.Length, 1)));
        }

        _ranks = [.. Enumerable.Range(0, weights.Max(own => own.Length)).Select(AtRank)];
    }

    /// <summary>S or its transpose times a contiguous matrix [features, vectors].</summary>
    public Tensor Apply(Tensor vectors, bool transposed)
    {
        Tensor sums = zeros_like(vectors);
        foreach ((Tensor neighbors, Tensor weights) in _ranks)
        {
            using Tensor terms = transposed ? vectors * weights : vectors.index_select(0, neighbors);
            _ = transposed ? sums.AddAt(0, neighbors, terms) : sums.AddProductInPlace(terms, weights);
        }

        return sums;
    }
}
