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

    /// <summary>
    /// Several ranks are taken at once as long as their terms are no more than this, and so stay cached.
    /// </summary>
    private const int TermsAtOnce = 1 << 17;

    /// <summary>Up to so many features, S is stored whole if a dense product with it is faster.</summary>
    private const int LargestMatrix = 2048;

    // For each rank from the nearest, every feature's neighbour [ranks, features] and its weight [ranks, features, 1].
    private readonly Tensor _neighbors;
    private readonly Tensor _weights;
    private readonly Tensor? _matrix;
    private readonly ComputeContext _compute;

    public NeighborBlur(Neighborhood[] all, double entropy, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        _compute = compute;
        int[] counts = Array.ConvertAll(all, neighborhood => neighborhood.CountWithin(Depth * entropy));

        // A feature with few neighbours is padded with itself, since a GPU adds terms at one index one by one.
        int[] neighbors = [.. Enumerable.Range(0, counts.Max() * all.Length).Select(at => at % all.Length)];
        double[] weights = new double[neighbors.Length];
        for (int feature = 0; feature < all.Length; feature++)
        {
            for (int rank = 0, at = feature; rank < counts[feature]; rank++, at += all.Length)
            {
                neighbors[at] = all[feature].Features[rank];
                weights[at] = Math.Exp(-all[feature].Costs[rank] / entropy);
            }
        }

        _neighbors = Keep(compute.UploadIndices(neighbors).view(-1, all.Length));
        _weights = Keep(compute.Upload(weights, counts.Max(), all.Length, 1));
        _weights.div_(_weights.sum(0, keepdim: true));
        if (all.Length <= Math.Min(LargestMatrix, WorkCosts.Ridge.BlurTerm / 2 * counts.Max()))
        {
            Tensor rowStarts = TensorArithmetic.Range(all.Length, all.Length, compute.Device);
            _matrix = Keep(compute.Zeros(all.Length, all.Length));
            _matrix.view(-1).AddAt(0, _neighbors.Offset(rowStarts).view(-1), _weights.view(-1));
        }
    }

    /// <summary>S or its transpose times each of some vectors, [vectors, features].</summary>
    public Tensor Apply(Tensor vectors, bool transposed) =>
        _matrix is null
            ? ToColumns(vectors.t().contiguous(), transposed).t()
            : _compute.Product(vectors.unsqueeze(0), (transposed ? _matrix : _matrix.t()).unsqueeze(0)).squeeze(0);

    private Tensor ToColumns(Tensor vectors, bool transposed)
    {
        long ranks = _neighbors.size(0);
        long atOnce = Math.Clamp(TermsAtOnce / vectors.NumberOfElements, 1, ranks);
        Tensor sums = vectors.new_zeros([transposed ? 1 : atOnce, .. vectors.shape]);
        for (long first = 0; first < ranks; first += atOnce)
        {
            using var scope = NewDisposeScope();
            long count = Math.Min(atOnce, ranks - first);
            Tensor neighbors = _neighbors.narrow(0, first, count).view(-1);
            Tensor weights = _weights.narrow(0, first, count);
            _ = transposed
                ? sums.squeeze(0).AddAt(0, neighbors, (vectors * weights).flatten(0, 1))
                : sums.narrow(0, 0, count)
                    .AddProductInPlace(vectors.index_select(0, neighbors).unflatten(0, count, -1), weights);
        }

        return sums.sum(dim: 0);
    }
}
