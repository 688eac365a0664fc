namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

/// <summary>Takes the distances from one feature, or from eight, in any order.</summary>
/// <param name="distances">In memory that is reused.</param>
/// <param name="areInterleaved">Whether they are those of eight features in turn. An absent one's are infinite.</param>
/// <param name="leftOut">How many more are finite, and neither near nor far.</param>
internal delegate void DistanceVisitor(ReadOnlySpan<double> distances, bool areInterleaved = false, int leftOut = 0);

/// <summary>Features with symmetric distances that are worked out when they are needed. It is immutable.</summary>
internal interface ISpace
{
    int Count { get; }

    /// <summary>Whether each feature has few close neighbours, so that a search around it stays small.</summary>
    bool IsLocal { get; }

    /// <summary>Writes the distance from one feature to each, which is infinite where there is no way.</summary>
    void WriteDistances(int origin, Span<double> distances);

    /// <summary>The same from at most <see cref="GraphSweeps.Vectors"/> features, wherever they are.</summary>
    double[][] DistancesFrom(int[] origins) =>
        Array.ConvertAll(origins, origin =>
        {
            double[] distances = new double[Count];
            WriteDistances(origin, distances);
            return distances;
        });

    /// <summary>
    /// For one thread. It shows the distances from each member of at most <see cref="GraphSweeps.Vectors"/> groups of
    /// neighbours.
    /// </summary>
    /// <param name="near">Distances up to this are shown, as is the least positive one.</param>
    /// <param name="far">So are those from this on. Any between the two may be left out, or shown as another.</param>
    Action<int[][], DistanceVisitor> Visitor(double near, double far)
    {
        double[] distances = new double[Count];
        return (groups, visit) =>
        {
            foreach (int origin in groups.SelectMany(group => group))
            {
                WriteDistances(origin, distances);
                visit(distances);
            }
        };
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

/// <summary>
/// Finds the largest terms of a destination. The term of an origin is its potential less its cost to that destination.
/// A search serves one thread at a time.
/// </summary>
internal interface ITermSearch
{
    /// <summary>
    /// For every destination, a value that no term exceeds. Null if that takes as long as finding the terms.
    /// </summary>
    double[]? Bounds { get; }

    /// <summary>
    /// Adds every origin whose term is finite and within a depth of the largest to a list, and perhaps some others.
    /// </summary>
    void Find(int destination, double depth, List<(int Origin, double Term)> found);
}
