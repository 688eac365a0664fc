using System.Buffers;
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
        IKernel ofPlaces =
            Host.Places is OnDemandCosts onDemand && SearchKernel.Suits(onDemand, entropy, depth)
                ? new SearchKernel(onDemand, Compute, entropy, depth)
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

        return _lastMatrices.Value!.Share();
    }

    /// <inheritdoc cref="DeviceAxis.CostsBetween"/>
    public Tensor CostsBetween(Tensor origins, Tensor destinations)
    {
        if (Host is not ChannelCosts channels)
        {
            return BetweenPlaces(origins, destinations);
        }

        Tensor Map(Tensor features, Func<int, int> map) =>
            Compute.UploadIndices(features.DownloadIndices().Select(map)).view(features.shape);
        int PlaceOf(int feature) => feature < channels.Placed ? feature / channels.Channels : 0;

        Tensor from = Map(origins, channels.ChannelOf).unsqueeze(2);
        return BetweenPlaces(Map(origins, PlaceOf), Map(destinations, PlaceOf))
            .FillWhere(from.IsAbove(channels.Channels - 1), 0)
            .FillWhere(from.ne(Map(destinations, channels.ChannelOf).unsqueeze(1)), double.PositiveInfinity);
    }

    private Tensor BetweenPlaces(Tensor origins, Tensor destinations)
    {
        if (Host.Places is not OnDemandCosts onDemand)
        {
            return TabulatedBetween(origins, destinations);
        }

        (int[] from, int[] to) = (origins.DownloadIndices(), destinations.DownloadIndices());
        (int count, int width) = ((int)origins.size(1), (int)destinations.size(1));
        double[] costs = new double[from.Length * width];
        Compute.For(to.Length, index =>
        {
            double[] row = ArrayPool<double>.Shared.Rent(onDemand.Count);
            onDemand.WriteCosts(to[index], row.AsSpan(0, onDemand.Count));
            (int group, int column) = Math.DivRem(index, width);
            for (int origin = group * count; origin < (group + 1) * count; origin++)
            {
                costs[(origin * width) + column] = row[from[origin]];
            }

            ArrayPool<double>.Shared.Return(row);
        });
        return Compute.Upload(costs, origins.size(0), count, width);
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
