namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

/// <summary>Quantities that are derived from <see cref="ICosts"/> alone, and so hold for every geometry.</summary>
internal static class CostsExtensions
{
    private const int SurveyedPlaces = 256;
    private const int SurveyedNeighbors = 8;

    /// <summary>
    /// The cost of a typical step between neighbours, which is 1 on any grid in its own units. Where points come in
    /// clumps the nearest one says too little. So a step is long enough that the k-th nearest place is at most k / 2
    /// steps away, as it is on a line.
    /// </summary>
    public static double StepCost(this ICosts costs)
    {
        ICosts places = costs.Places;
        double StepAt(int place) =>
            places
                .Nearest(place, SurveyedNeighbors + 1)
                .Where(near => near.Origin != place && near.Cost > 0)
                .Select((near, rank) => near.Cost / Math.Pow((rank / 2) + 1, places.DistancePower))
                .DefaultIfEmpty(costs.Statistics.Spacing)
                .Max();

        int count = Math.Min(places.Count, SurveyedPlaces);
        double[] steps = [.. Enumerable.Range(0, count).Select(at => StepAt((int)((at + 0.5) * places.Count / count)))];
        return steps.Order().ElementAt((count - 1) / 2);
    }

    /// <summary>
    /// The ε at which a feature's kernel sums to a given size, which means the same on a line, an image and a mesh.
    /// </summary>
    public static double EntropyCovering(this ICosts costs, double size)
    {
        double low = costs.Statistics.Spacing / 16;
        double high = Math.Max(costs.Statistics.Spacing, costs.Statistics.Median / 4);
        while (high > 1.01 * low)
        {
            double middle = Math.Sqrt(low * high);
            (low, high) = costs.KernelSize(middle) < size ? (middle, high) : (low, middle);
        }

        return high;
    }
}
