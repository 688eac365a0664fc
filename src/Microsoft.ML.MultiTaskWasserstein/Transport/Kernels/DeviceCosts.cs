using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;

/// <summary>Costs on a device, and their kernels at every ε.</summary>
internal sealed class DeviceCosts : TensorOwner
{
    private readonly Slot<KernelMatrices> _lastMatrices;
    private DeviceCosts? _transposed;
    private DeviceAxis[]? _axes;
    private double _searchedEntropy;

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
    public IKernel CreateKernel(double entropy, double depth)
    {
        // A fit that was found by searching is certified so too: one deeper sum does not repay a table.
        OnDemandCosts? onDemand = Host.Places as OnDemandCosts;
        bool searches =
            onDemand is not null && (entropy == _searchedEntropy || SearchKernel.Suits(onDemand, entropy, depth));
        _searchedEntropy = searches ? entropy : 0;
        IKernel ofPlaces = searches
            ? new SearchKernel(onDemand!, Compute, entropy, depth)
            : new TransportKernel(this, entropy, depth);
        return Host is ChannelCosts channels ? new ChannelKernel(channels, ofPlaces, Compute) : ofPlaces;
    }

    /// <summary>Matrices for the caller to dispose. The last are kept, since ε stays the same along a path.</summary>
    public KernelMatrices MatricesAt(double entropy)
    {
        if (_lastMatrices.Value?.Entropy != entropy)
        {
            _lastMatrices.Dispose();
            _lastMatrices.Set(new(this, entropy));
        }

        return _lastMatrices.Value!.Alias();
    }

    /// <summary>The costs between places, from <see cref="Axes"/>.</summary>
    public Tensor TabulatedBetween(Tensor origins, Tensor destinations)
    {
        using var scope = NewDisposeScope();
        Tensor? total = null;
        foreach (DeviceAxis axis in Axes.Reverse())
        {
            Tensor length = Compute.UploadIndices([axis.Length]);
            Tensor costs = axis.CostsBetween(origins.remainder(length), destinations.remainder(length));
            total = total is null ? costs : total.AddInPlace(costs);
            (origins, destinations) = (
                origins.div(length, RoundingMode.floor),
                destinations.div(length, RoundingMode.floor)
            );
        }

        return total!.MoveToOuterDisposeScope();
    }
}

/// <summary>The kernel of each axis of a metric as a matrix, at one ε.</summary>
internal sealed class KernelMatrices : TensorOwner
{
    public KernelMatrices(DeviceCosts costs, double entropy)
    {
        Entropy = entropy;
        using var scope = NewDisposeScope();
        Axes = [.. costs.Axes.Select(axis => Keep(axis.Kernel(entropy, 0, axis.Length, 0, axis.Length).unsqueeze(0)))];
    }

    private KernelMatrices(KernelMatrices other) =>
        (Entropy, Axes) = (other.Entropy, [.. other.Axes.Select(matrix => Keep(matrix.alias()))]);

    public double Entropy { get; }

    /// <summary>Each is [1, destinations, origins].</summary>
    public IReadOnlyList<Tensor> Axes { get; }

    /// <summary>The same memory under another owner. It is freed when the last owner is disposed.</summary>
    public KernelMatrices Alias() => new(this);
}
