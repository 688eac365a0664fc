namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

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
