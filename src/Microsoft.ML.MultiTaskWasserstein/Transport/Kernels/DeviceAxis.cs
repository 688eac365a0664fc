using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;

/// <summary>A <see cref="CostAxis"/> as tensors. On the CPU the costs are the axis's own memory.</summary>
internal sealed class DeviceAxis : TensorOwner
{
    private const long EntriesAtOnce = 1 << 20;

    private readonly ComputeContext _compute;
    private readonly Tensor _costs;
    private readonly Tensor _destinationOffsets;

    // Stored negated and then subtracted, because a + b makes a hidden scalar (see TensorArithmetic) and a − b does
    // not.
    private readonly Tensor _originOffsets;
    private (Tensor, Tensor, Tensor)? _tiles;

    public DeviceAxis(CostAxis host, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        (Host, _compute) = (host, compute);
        compute.CheckBytes((double)sizeof(double) * host.Costs.Length, "The table of costs", "Use fewer features.");
        _costs = Keep(from_array(host.Costs).to(compute.Device));
        _destinationOffsets = Keep(compute.UploadIndices(host.DestinationOffsets));
        _originOffsets = Keep(
            compute.UploadIndices(Enumerable.Range(0, host.Length).Select(origin => -origin * host.OriginStride))
        );
    }

    public CostAxis Host { get; }

    public int Length => Host.Length;

    /// <summary>
    /// A table's costs [tiles, origins, lanes], their minima [tiles, origins], and the destination in each lane [tiles,
    /// lanes].
    /// </summary>
    public (Tensor Costs, Tensor Minima, Tensor Destinations) Tiles() =>
        _tiles ??= (
            Keep(_costs.view(Host.Tiles, Length, -1)),
            Keep(_compute.Upload(Host.TileMinima.AsSpan(0, Host.Tiles * Length), Host.Tiles, Length)),
            Keep(
                _compute
                    .UploadIndices(
                        Enumerable
                            .Range(0, Host.Tiles * CostAxis.TileSize)
                            .Select(place => Host.Order[Math.Min(place, Length - 1)])
                    )
                    .view(Host.Tiles, -1)
            )
        );

    /// <summary>[count, length]: the costs from every origin to a run of destinations.</summary>
    public Tensor CostsTo(long firstDestination, long count)
    {
        using var scope = NewDisposeScope();
        return _costs
            .take(_destinationOffsets.narrow(0, firstDestination, count).unsqueeze(1) - _originOffsets)
            .MoveToOuterDisposeScope();
    }

    /// <summary>A block of the kernel <c>exp(−cost / ε)</c>, [destinations, origins].</summary>
    public Tensor Kernel(double entropy, long firstDestination, long destinations, long firstOrigin, long origins)
    {
        Tensor kernel = _compute.Empty(destinations, origins);
        long run = Math.Max(1, EntriesAtOnce / origins);
        for (long first = 0; first < destinations; first += run)
        {
            using var scope = NewDisposeScope();
            long count = Math.Min(run, destinations - first);
            Tensor offsets = _destinationOffsets.narrow(0, firstDestination + first, count).unsqueeze(1);
            Tensor costs = _costs.take(offsets - _originOffsets.narrow(0, firstOrigin, origins));
            kernel.narrow(0, first, count).copy_(costs.MultiplyInPlace(-1 / entropy).ExpOrZeroInPlace());
        }

        return kernel;
    }

    /// <summary>
    /// [groups, k, m]: the costs between the origins [groups, k] and the destinations [groups, m] of each group.
    /// </summary>
    public Tensor CostsBetween(Tensor origins, Tensor destinations)
    {
        using var scope = NewDisposeScope();
        long groups = origins.size(0);
        long count = origins.size(1);
        long width = destinations.size(1);
        Tensor offsets = _destinationOffsets.take(destinations).unsqueeze(1);
        if (count <= Length)
        {
            return _costs.take(offsets - _originOffsets.take(origins).unsqueeze(2)).MoveToOuterDisposeScope();
        }

        // Origins repeat, so copying whole rows of a small table beats looking each cost up.
        Tensor table = _costs.take(offsets - _originOffsets.view(1, -1, 1)).view(-1, width);
        return table
            .index_select(0, _compute.FlatIndices(origins, groups, Length))
            .view(groups, count, width)
            .MoveToOuterDisposeScope();
    }
}
