namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

/// <summary>
/// The cost M[i, j] of moving weight from a task's feature i, the source, to the barycenter's feature j, the target.
/// Costs are never negative, and an infinite one forbids the move. Implementations are immutable.
/// </summary>
internal interface ICosts
{
    /// <summary>The number of features.</summary>
    int Count { get; }

    CostStatistics Statistics { get; }

    /// <summary>Plain data from which the same costs can be built again, in another process for instance.</summary>
    CostRecipe Recipe { get; }

    /// <summary>The costs with sources and targets exchanged: this very object if they are symmetric.</summary>
    ICosts Transposed { get; }

    /// <summary>Whether <see cref="Axes"/> were built with the costs.</summary>
    bool HasTable { get; }

    /// <summary>Whether a kernel that covers many features is cheap enough to be tried unasked.</summary>
    bool SuitsWideKernels { get; }

    /// <summary>How many numbers a kernel that is tried unasked may hold in memory.</summary>
    long StoredEntries { get; }

    /// <summary>Those of <see cref="Axes"/>, which need not be built for that.</summary>
    IReadOnlyList<int> AxisLengths { get; }

    /// <summary>
    /// The tables that the transport kernels read, slowest axis first. They may be built on first use.
    /// </summary>
    IReadOnlyList<CostAxis> Axes { get; }

    double this[int source, int target] { get; }

    /// <summary>The costs from every source to one target.</summary>
    double[] CostsTo(int target);

    /// <summary>
    /// Up to <paramref name="count"/> sources that can reach a target, cheapest first, ties by index.
    /// </summary>
    (double Cost, int Source)[] Nearest(int target, int count);

    /// <summary>
    /// How many sources the kernel <c>exp(−M / ε)</c> covers: its sum at a typical target, over its peak.
    /// </summary>
    double KernelSize(double entropy);
}
