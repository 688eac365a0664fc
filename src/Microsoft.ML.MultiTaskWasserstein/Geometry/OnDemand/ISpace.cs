namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

/// <summary>Features with symmetric distances that are worked out when they are needed. It is immutable.</summary>
internal interface ISpace
{
    int Count { get; }

    /// <summary>Whether each feature has few close neighbours, so that a search around it stays small.</summary>
    bool IsLocal { get; }

    /// <summary>Writes the distance from one feature to each, which is infinite where there is no way.</summary>
    void WriteDistances(int origin, Span<double> distances);

    /// <summary>
    /// Shows the distances from each of some features that are near each other, in an array that is reused.
    /// </summary>
    void VisitDistances(int[] origins, Action<double[]> visit)
    {
        double[] distances = new double[Count];
        foreach (int origin in origins)
        {
            WriteDistances(origin, distances);
            visit(distances);
        }
    }

    /// <summary>Offers the features around one, with their distances, until no other could be kept.</summary>
    void OfferNearest(int origin, CheapestOrigins nearest);

    /// <summary>
    /// Prepares to find, for any destination, the origins whose potential less their cost is highest.
    /// </summary>
    /// <param name="vectors">
    /// At most <see cref="GraphSweeps.Vectors"/>, each with a potential for every origin, finite or −∞.
    /// </param>
    /// <param name="curve">The cost of a distance.</param>
    ITermSearch[] Search(double[][] vectors, CostCurve curve);
}
