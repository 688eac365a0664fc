using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>A <see cref="GroundMetric"/> on a device, shared by the kernels of every ε.</summary>
internal sealed class DeviceMetric : TensorOwner
{
    private readonly Slot<KernelMatrices> _lastMatrices;

    public DeviceMetric(GroundMetric host, ComputeContext compute)
    {
        (Host, Compute, _lastMatrices) = (host, compute, Own(new Slot<KernelMatrices>()));
        Axes = [.. host.Axes.Select(axis => Own(new DeviceAxis(axis, compute)))];
    }

    public GroundMetric Host { get; }

    public ComputeContext Compute { get; }

    public IReadOnlyList<DeviceAxis> Axes { get; }

    /// <summary>Matrices for the caller to dispose. The last are kept, since ε stays the same along a path.</summary>
    public KernelMatrices MatricesAt(double entropy)
    {
        if (_lastMatrices.Value?.Entropy != entropy)
        {
            _lastMatrices.Dispose();
            _lastMatrices.Set(new(this, entropy));
        }

        return _lastMatrices.Value!.Share();
    }

    /// <inheritdoc cref="DeviceAxis.CostsBetween"/>
    public Tensor CostsBetween(Tensor sources, Tensor targets)
    {
        using var scope = NewDisposeScope();
        Tensor? total = null;
        foreach (DeviceAxis axis in Axes.Reverse())
        {
            Tensor length = Compute.UploadIndices([axis.Length]);
            Tensor costs = axis.CostsBetween(sources.remainder(length), targets.remainder(length));
            total = total is null ? costs : total.Add(costs);
            (sources, targets) = (sources.div(length, RoundingMode.floor), targets.div(length, RoundingMode.floor));
        }

        return total!.MoveToOuterDisposeScope();
    }
}
