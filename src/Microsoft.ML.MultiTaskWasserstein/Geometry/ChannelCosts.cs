using Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

/// <summary>
/// Places that each have several adjacent features, their channels, followed by features that sit nowhere. Weight moves
/// only within a channel, and each unplaced feature is a channel to itself.
/// </summary>
internal sealed class ChannelCosts : ICosts
{
    private readonly Lazy<ICosts> _transposed;

    /// <param name="places">The costs between places, which have no channels themselves.</param>
    /// <param name="channels">The features of each place.</param>
    /// <param name="unplaced">The features after those of the last place.</param>
    public ChannelCosts(ICosts places, int channels, int unplaced)
    {
        Places = places;
        Channels = channels;
        Count = (places.Count * channels) + unplaced;
        _transposed = new(() => places.Transposed == places ? this : new(places.Transposed, channels, unplaced));
    }

    public ICosts Places { get; }

    public int Channels { get; }

    public int Count { get; }

    public CostStatistics Statistics => Places.Statistics;

    public CostRecipe Recipe => new ChannelRecipe(Places.Recipe, Channels, Count - Placed);

    public ICosts Transposed => _transposed.Value;

    public bool HasTable => Places.HasTable;

    public long StoredEntries => Places.StoredEntries;

    public IReadOnlyList<int> AxisLengths => Places.AxisLengths;

    public IReadOnlyList<CostAxis> Axes => Places.Axes;

    /// <summary>How many features sit at a place.</summary>
    public int Placed => Places.Count * Channels;

    public double this[int origin, int destination] =>
        ChannelOf(origin) != ChannelOf(destination) ? double.PositiveInfinity
        : origin < Placed ? Places[origin / Channels, destination / Channels]
        : 0;

    public int ChannelOf(int feature) => feature < Placed ? feature % Channels : Channels + feature - Placed;

    public double[] CostsTo(int destination)
    {
        double[] costs = new double[Count];
        Array.Fill(costs, double.PositiveInfinity);
        double[] ofPlaces = destination < Placed ? Places.CostsTo(destination / Channels) : [0];
        int first = destination < Placed ? destination % Channels : destination;
        for (int place = 0; place < ofPlaces.Length; place++)
        {
            costs[first + (place * Channels)] = ofPlaces[place];
        }

        return costs;
    }

    public (double Cost, int Origin)[] Nearest(int destination, int count) =>
        destination < Placed
            ? Array.ConvertAll(
                Places.Nearest(destination / Channels, count),
                near => (near.Cost, (near.Origin * Channels) + (destination % Channels))
            )
            : [.. Enumerable.Repeat((0.0, destination), Math.Min(1, count))];

    public double KernelSize(double entropy) => Places.KernelSize(entropy);
}
