using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>A <see cref="CostAxis"/> as tensors. On the CPU the costs are the axis's own memory.</summary>
internal sealed class DeviceAxis : TensorOwner
{
    private readonly ComputeContext _compute;
    private readonly Tensor _costs;
    private readonly Tensor _targetOffsets;

    // Stored negated and then subtracted, because a + b makes a hidden scalar (see TensorArithmetic) and a − b does
    // not.
    private readonly Tensor _sourceOffsets;
    private (Tensor, Tensor, Tensor)? _tiles;

    public DeviceAxis(CostAxis host, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        (Host, _compute) = (host, compute);
        compute.CheckBytes((double)sizeof(double) * host.Costs.Length, "The table of costs", "Use fewer features.");
        _costs = Keep(from_array(host.Costs).to(compute.Device));
        _targetOffsets = Keep(compute.UploadIndices(host.TargetOffsets));
        _sourceOffsets = Keep(
            compute.UploadIndices(Enumerable.Range(0, host.Length).Select(source => -source * host.SourceStride))
        );
    }

    public CostAxis Host { get; }

    public int Length => Host.Length;

    /// <summary>
    /// A table's costs [tiles, sources, lanes], their minima [tiles, sources], and the target in each lane [tiles,
    /// lanes].
    /// </summary>
    public (Tensor Costs, Tensor Minima, Tensor Targets) Tiles() =>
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

    /// <summary>[count, length]: the costs from every source to a run of targets.</summary>
    public Tensor CostsTo(long firstTarget, long count)
    {
        using var scope = NewDisposeScope();
        return _costs
            .take(_targetOffsets.narrow(0, firstTarget, count).unsqueeze(1) - _sourceOffsets)
            .MoveToOuterDisposeScope();
    }

    /// <summary>
    /// [groups, k, m]: the costs between the sources [groups, k] and the targets [groups, m] of each group.
    /// </summary>
    public Tensor CostsBetween(Tensor sources, Tensor targets)
    {
        using var scope = NewDisposeScope();
        long groups = sources.size(0);
        long count = sources.size(1);
        long width = targets.size(1);
        Tensor offsets = _targetOffsets.take(targets).unsqueeze(1);
        if (count <= Length)
        {
            return _costs.take(offsets - _sourceOffsets.take(sources).unsqueeze(2)).MoveToOuterDisposeScope();
        }

        // Sources repeat, so copying whole rows of a small table beats looking each cost up.
        Tensor table = _costs.take(offsets - _sourceOffsets.view(1, -1, 1)).view(-1, width);
        return table
            .index_select(0, _compute.FlatIndices(sources, groups, Length))
            .view(groups, count, width)
            .MoveToOuterDisposeScope();
    }
}
