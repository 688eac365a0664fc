using Microsoft.ML.MultiTaskWasserstein.Geometry;

namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// The features as the sampler counts them: by place, and by those channels whose prior variance is not 0. An unplaced
/// feature is a place of its own, which has only the main channel.
/// </summary>
internal sealed class PlaceLayout
{
    private readonly int[] _channels;
    private readonly int _mainChannel;
    private readonly int _stride;

    public PlaceLayout(ICosts costs, double[] variances)
    {
        Costs = costs;
        Placed = costs.Places.Count;
        _stride = costs.Channels;
        _channels = [.. Enumerable.Range(0, variances.Length).Where(channel => variances[channel] > 0)];
        Variances = Array.ConvertAll(_channels, channel => variances[channel] / variances.Max());
        _mainChannel = Array.IndexOf(Variances, 1);
    }

    public ICosts Costs { get; }

    /// <summary>Of each channel that is counted. The largest is 1.</summary>
    public double[] Variances { get; }

    public int Channels => _channels.Length;

    /// <summary>How many places the geometry has. The unplaced features follow them.</summary>
    public int Placed { get; }

    public int Places => Costs.Count - (Placed * (_stride - 1));

    /// <summary>The geometry's number for a channel that is counted.</summary>
    public int ChannelInGeometry(int channel) => _channels[channel];

    /// <summary>The user's feature, or −1 if the place has no such channel.</summary>
    public int Feature(int place, int channel) =>
        place < Placed ? (place * _stride) + _channels[channel]
        : channel == _mainChannel ? place + (Placed * (_stride - 1))
        : -1;

    /// <summary>The feature that stands for a place: that of the first channel with the largest variance.</summary>
    public int MainFeature(int place) => Feature(place, _mainChannel);

    /// <summary>To each place, in the geometry's own units; infinite where there is no way.</summary>
    public double[] DistancesFrom(int place)
    {
        double[] costs = place < Placed ? Costs.Places.CostsTo(place) : [];
        double DistanceTo(int other) =>
            other == place ? 0
            : other < costs.Length ? Costs.Places.DistanceAt(costs[other])
            : double.PositiveInfinity;
        return [.. Enumerable.Range(0, Places).Select(DistanceTo)];
    }
}
