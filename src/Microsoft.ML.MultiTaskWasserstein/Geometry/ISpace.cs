namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

/// <summary>Features with symmetric distances that are worked out when they are needed. It is immutable.</summary>
internal interface ISpace
{
    int Count { get; }

    /// <summary>Whether each feature has few close neighbours, so that a search around it stays small.</summary>
    bool IsLocal { get; }

    /// <summary>Writes the distance from one feature to each, which is infinite where there is no way.</summary>
    void WriteDistances(int origin, Span<double> distances);

    /// <summary>Offers the features around one, with their distances, until no other could be kept.</summary>
    void OfferNearest(int origin, CheapestSources nearest);

    /// <summary>Prepares to find, for any target, the sources whose potential less their cost is highest.</summary>
    /// <param name="lines">
    /// At most <see cref="GraphSweeps.Lines"/>, each with a potential for every source, finite or −∞.
    /// </param>
    /// <param name="curve">The cost of a distance.</param>
    ITermSearch[] Search(double[][] lines, CostCurve curve);
}
