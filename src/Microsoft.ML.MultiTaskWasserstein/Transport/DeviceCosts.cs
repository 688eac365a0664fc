using System.Buffers;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport;

/// <summary>Costs on a device, and the source of their kernels at every ε.</summary>
internal sealed class DeviceCosts : TensorOwner
{
    private readonly Slot<KernelMatrices> _lastMatrices;
    private DeviceCosts? _transposed;
    private DeviceAxis[]? _axes;

    public DeviceCosts(ICosts host, ComputeContext compute)
    {
        (Host, Compute, _lastMatrices) = (host, compute, Own(new Slot<KernelMatrices>()));
    }

    public ICosts Host { get; }

    /// <inheritdoc cref="ICosts.Transposed"/>
    public DeviceCosts Transposed =>
        _transposed ??= Host.Transposed == Host ? this : Own(new DeviceCosts(Host.Transposed, Compute));

    public ComputeContext Compute { get; }

    public IReadOnlyList<DeviceAxis> Axes =>
        _axes ??= [.. Host.Axes.Select(axis => Own(new DeviceAxis(axis, Compute)))];

    /// <summary>The kernel over all features, for the caller to dispose.</summary>
    /// <param name="entropy">ε.</param>
    /// <param name="depth">A sum may leave out the terms whose exponent is this far below its largest.</param>
    public IKernel CreateKernel(double entropy, double depth) =>
        Host is OnDemandCosts onDemand && SearchKernel.Suits(onDemand, entropy, depth)
            ? new SearchKernel(onDemand, Compute, entropy, depth)
            : new TransportKernel(this, entropy, depth);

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
        if (Host is not OnDemandCosts onDemand)
        {
            return TabulatedBetween(sources, targets);
        }

        (int[] from, int[] to) = (sources.DownloadIndices(), targets.DownloadIndices());
        (int count, int width) = ((int)sources.size(1), (int)targets.size(1));
        double[] costs = new double[from.Length * width];
        Compute.For(to.Length, index =>
        {
            double[] row = ArrayPool<double>.Shared.Rent(Host.Count);
            onDemand.WriteCosts(to[index], row.AsSpan(0, Host.Count));
            (int group, int column) = Math.DivRem(index, width);
            for (int source = group * count; source < (group + 1) * count; source++)
            {
                costs[(source * width) + column] = row[from[source]];
            }

            ArrayPool<double>.Shared.Return(row);
        });
        return Compute.Upload(costs, sources.size(0), count, width);
    }

    /// <summary>The same from <see cref="Axes"/>.</summary>
    public Tensor TabulatedBetween(Tensor sources, Tensor targets)
    {
        using var scope = NewDisposeScope();
        Tensor? total = null;
        foreach (DeviceAxis axis in Axes.Reverse())
        {
            Tensor length = Compute.UploadIndices([axis.Length]);
            Tensor costs = axis.CostsBetween(sources.remainder(length), targets.remainder(length));
            total = total is null ? costs : total.AddInPlace(costs);
            (sources, targets) = (sources.div(length, RoundingMode.floor), targets.div(length, RoundingMode.floor));
        }

        return total!.MoveToOuterDisposeScope();
    }
}
