namespace Microsoft.ML.MultiTaskWasserstein.Sampler;

/// <summary>
/// The chance of each place for one source in one task. With offset noise, a source that is drawn at a place may truly
/// lie nearer to a twin: a place with a very similar field. So each draw's weight is divided among the place and its
/// twins, by their likeness.
/// </summary>
internal static class PlaceChances
{
    /// <summary>A twin's fraction, over that of the drawn place, is its likeness to this power.</summary>
    private const double Sharpness = 20;

    /// <summary>The chance of each place, with a given one first and then the likeliest.</summary>
    public static (int Place, double Chance)[] Of(WhitenedDesign design, int[] drawn, int first)
    {
        IEnumerable<(int Place, double Chance)> Spread(IGrouping<int, int> same)
        {
            int[] twins = [.. design.ExcludedBy(same.Key).Union([same.Key])];
            double[] weights = Array.ConvertAll(twins, twin =>
                twin == same.Key ? 1 : Math.Pow(design.Likeness(same.Key, twin), Sharpness)
            );
            return twins.Zip(weights, (twin, weight) => (twin, weight / weights.Sum() * same.Count() / drawn.Length));
        }

        return
        [
            .. drawn
                .GroupBy(place => place)
                .SelectMany(Spread)
                .GroupBy(entry => entry.Place, (place, same) => (place, Chance: same.Sum(entry => entry.Chance)))
                .OrderBy(entry => (entry.place != first, -entry.Chance, entry.place)),
        ];
    }
}
