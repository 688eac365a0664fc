namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>
/// Where in a task one source lies. With offset noise, a source that is drawn at a place lies somewhere between it and
/// its twins, and may be in the cell of any. So each draw is shared among those, by how alike their fields are.
/// </summary>
internal static class PlaceChances
{
    /// <summary>A twin's share, over that of the drawn place, is its likeness to this power.</summary>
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
                .GroupBy(own => own.Place, (place, same) => (place, Chance: same.Sum(own => own.Chance)))
                .OrderBy(own => (own.place != first, -own.Chance, own.place)),
        ];
    }
}
