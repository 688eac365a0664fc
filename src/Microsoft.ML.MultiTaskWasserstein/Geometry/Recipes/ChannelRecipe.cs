namespace Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;

/// <summary>Another geometry's places with channels, and further features that sit nowhere.</summary>
/// <param name="Places">A geometry with one feature at each place.</param>
/// <param name="Channels">The features of each place.</param>
/// <param name="Unplaced">The features after those of the last place.</param>
internal sealed record ChannelRecipe(CostRecipe Places, int Channels, int Unplaced) : CostRecipe
{
    public override bool IsWellFormed() =>
        Places is not ChannelRecipe && Places.IsWellFormed() && Channels > 0 && Unplaced >= 0;

    public override (double Features, double Bytes) Size() =>
        Places.Size() is var places ? ((places.Features * Channels) + Unplaced, places.Bytes) : default;

    public override ICosts Build(CancellationToken cancellation = default)
    {
        ICosts places = Places.Build(cancellation);
        GeometryChecks.Count(((long)places.Count * Channels) + Unplaced, nameof(Channels));
        return new ChannelCosts(places, Channels, Unplaced);
    }
}
