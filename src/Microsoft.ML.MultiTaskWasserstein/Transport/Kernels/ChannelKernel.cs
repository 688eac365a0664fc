using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Transport.LogSumExp;
using static TorchSharp.torch;

namespace Microsoft.ML.MultiTaskWasserstein.Transport.Kernels;

/// <summary>
/// The kernel of <see cref="ChannelCosts"/>. Each channel of each vector becomes a vector of the places' own kernel,
/// and an unplaced feature sends all its mass to itself.
/// </summary>
/// <param name="costs">The channels.</param>
/// <param name="places">The kernel between places, which this one disposes.</param>
internal sealed class ChannelKernel(ChannelCosts costs, IKernel places, ComputeContext compute) : IKernel
{
    public bool CanSkip => places.CanSkip;

    public Softmax Apply(Tensor logScalings, SkipRule? rule = null)
    {
        using var scope = NewDisposeScope();
        Tensor Choose(Tensor bounds) => Split(rule.Choose(Join(bounds, logScalings)).squeeze(1)).unsqueeze(1);

        SkipRule? inner = rule is null ? null : new(rule.LogBounds is null ? null : Split(rule.LogBounds), Choose);
        Softmax ofPlaces = places.Apply(Split(logScalings), inner);
        var softmax = new ChannelSoftmax(this, ofPlaces, Join(ofPlaces.LogSums, logScalings));
        if (ofPlaces.Skipped is not { } skipped)
        {
            return softmax;
        }

        // The sum of an unplaced feature is exact, so it is never skipped.
        Tensor none = zeros([skipped.size(0) / costs.Channels, costs.Count], ScalarType.Bool, compute.Device);
        return softmax.Skipping(new(Join(skipped.squeeze(1), none).unsqueeze(1), softmax.LogSums));
    }

    /// <summary>
    /// The origins and destinations are sorted into their channels, so that the places' kernel forms no pair across
    /// two.
    /// </summary>
    public Tensor SoftmaxBetween(Softmax softmax, Tensor logScalings, Tensor origins, Tensor destinations)
    {
        (Tensor originPlaces, Tensor originSlots, Tensor originChannels) = SortIntoChannels(origins);
        (Tensor destinationPlaces, Tensor destinationSlots, Tensor destinationChannels) = SortIntoChannels(
            destinations
        );
        Tensor within = places.SoftmaxBetween(
            ((ChannelSoftmax)softmax).OfPlaces,
            Split(logScalings.flatten(0, 1)).view(-1, origins.size(1), costs.Places.Count),
            originPlaces,
            destinationPlaces
        );

        long[] shape = [.. origins.shape, destinations.size(1)];
        Tensor rows = within.flatten(0, 2).index_select(0, originSlots.view(-1)).view([.. origins.shape, -1]);
        Tensor columns = destinationSlots.remainder(compute.UploadIndices([(int)within.size(3)]));
        Tensor channels = originChannels.unsqueeze(3);
        return rows.gather(3, columns.view(shape[0], 1, 1, -1).expand(shape))
            .FillWhere(channels.IsAbove(costs.Channels - 1).expand(shape), 1)
            .FillWhere(channels.ne(destinationChannels.view(shape[0], 1, 1, -1)), 0);
    }

    public void Dispose() => places.Dispose();

    /// <summary>[vectors, features] to [channels · vectors, places], without the unplaced features.</summary>
    private Tensor Split(Tensor values) =>
        values.narrow(1, 0, costs.Placed).unflatten(1, -1, costs.Channels).permute(2, 0, 1).contiguous().flatten(0, 1);

    /// <summary>
    /// The inverse of <see cref="Split"/>, with the unplaced features' values taken from another tensor.
    /// </summary>
    private Tensor Join(Tensor byChannel, Tensor others) =>
        cat(
            [
                byChannel.unflatten(0, costs.Channels, -1).permute(1, 2, 0).flatten(1, 2),
                others.narrow(1, costs.Placed, costs.Count - costs.Placed),
            ],
            1
        );

    /// <summary>
    /// Sorts lists of features [lists, ..., k] by channel. Returns each channel's lists of places [channels · lists,
    /// ..., longest], padded with place 0; each feature's index into those; and each feature's channel.
    /// </summary>
    private (Tensor Places, Tensor Slots, Tensor Channels) SortIntoChannels(Tensor features)
    {
        int[] all = features.DownloadIndices();
        int length = (int)features.size(-1);
        int lists = all.Length / length;
        int ListOf(int at) => (all[at] % costs.Channels * lists) + (at / length);

        int[] counts = new int[costs.Channels * lists];
        int[] ranks = [.. all.Select((feature, at) => feature < costs.Placed ? counts[ListOf(at)]++ : 0)];
        int longest = Math.Max(1, counts.Max());
        int[] slots = [.. ranks.Select((rank, at) => (ListOf(at) * longest) + rank)];
        int[] sorted = new int[counts.Length * longest];
        for (int at = 0; at < all.Length; at++)
        {
            sorted[slots[at]] = all[at] < costs.Placed ? all[at] / costs.Channels : sorted[slots[at]];
        }

        return (
            compute.UploadIndices(sorted).view([-1, .. features.shape[1..^1], longest]),
            compute.UploadIndices(slots).view(features.shape),
            compute.UploadIndices(all.Select(costs.ChannelOf)).view(features.shape)
        );
    }

    private sealed class ChannelSoftmax : Softmax
    {
        private readonly ChannelKernel _kernel;

        public ChannelSoftmax(ChannelKernel kernel, Softmax ofPlaces, Tensor logSums)
        {
            _kernel = kernel;
            OfPlaces = Own(ofPlaces);
            LogSums = Keep(logSums);
        }

        public Softmax OfPlaces { get; }

        public override Tensor LogSums { get; }

        public override double Work => OfPlaces.Work;

        public override Tensor Average(Tensor originValues) =>
            _kernel.Join(OfPlaces.Average(_kernel.Split(originValues)), originValues);

        public override Tensor Spread(Tensor destinationMasses) =>
            _kernel.Join(OfPlaces.Spread(_kernel.Split(destinationMasses)), destinationMasses);
    }
}
