namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

/// <summary>
/// Finds the largest terms of a target. The term of a source is its potential less its cost to that target. A search
/// serves one thread at a time.
/// </summary>
internal interface ITermSearch
{
    /// <summary>
    /// For every target, a value that no term exceeds. Null if that takes as long as finding the terms.
    /// </summary>
    double[]? Bounds { get; }

    /// <summary>
    /// Adds every source whose term is finite and within a depth of the largest to a list, and perhaps some others.
    /// </summary>
    void Find(int target, double depth, List<(int Source, double Term)> found);
}
