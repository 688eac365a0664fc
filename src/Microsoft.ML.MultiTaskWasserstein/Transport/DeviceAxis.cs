using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>A <see cref="CostAxis"/> as tensors. On the CPU the costs are the axis's own memory.</summary>
internal sealed class DeviceAxis : TensorOwner
{
    private readonly Tensor _costs;
    private readonly Tensor _starts;
    private readonly Tensor _positions;

    public DeviceAxis(CostAxis host, ComputeContext compute)
    {
        using var scope = NewDisposeScope();
        Host = host;
        _costs = Keep(from_array(host.Costs).to(compute.Device));
        _starts = Keep(compute.UploadIndices(host.CostStarts));
        _positions = Keep(compute.UploadIndices(host.Positions));
    }

    public CostAxis Host { get; }

    public int Length => Host.Length;

    /// <summary>[count, length]: the costs from every source to a run of targets.</summary>
    public Tensor CostsTo(long firstTarget, long count)
    {
        using var scope = NewDisposeScope();
        Tensor windows = _costs.unfold(0, Length, 1).index_select(0, _starts.narrow(0, firstTarget, count));
        return windows.gather(1, _positions.expand(count, Length)).MoveToOuterDisposeScope();
    }

    /// <summary>[groups, k, m]: the costs between the sources [groups, k] and the targets [groups, m] of each group.</summary>
    public Tensor CostsBetween(Tensor sources, Tensor targets)
    {
        using var scope = NewDisposeScope();
        long groups = sources.size(0), count = sources.size(1), width = targets.size(1);
        Tensor starts = _starts.take(targets).unsqueeze(1);
        if (count <= Length)
        {
            return _costs.take(starts + _positions.take(sources).unsqueeze(2)).MoveToOuterDisposeScope();
        }

        // Sources repeat, so copying whole rows of a small table beats looking each cost up.
        Tensor table = _costs.take(starts + _positions.view(1, -1, 1)).view(-1, width);
        Tensor rows = sources + (arange(groups, device: sources.device) * Length).unsqueeze(1);
        return table.index_select(0, rows.view(-1)).view(groups, count, width).MoveToOuterDisposeScope();
    }
}
