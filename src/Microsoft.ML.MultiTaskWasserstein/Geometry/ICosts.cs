using Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

/// <summary>
/// The cost M[i, j] of moving weight from a task's feature i, the origin, to the barycenter's feature j, the
/// destination. Costs are never negative, and an infinite one forbids the move. Implementations are immutable.
/// </summary>
internal interface ICosts
{
    /// <summary>The number of features.</summary>
    int Count { get; }

    /// <summary>The costs between places: this very object, unless there are channels or unplaced features.</summary>
    ICosts Places => this;

    /// <summary>How many adjacent features each place has.</summary>
    int Channels => 1;

    CostStatistics Statistics { get; }

    /// <summary>
    /// Plain data from which the same costs can be built again, in another process for instance. It may be a copy of a
    /// whole table.
    /// </summary>
    CostRecipe Recipe { get; }

    /// <summary>The costs with origins and destinations exchanged: this very object if they are symmetric.</summary>
    ICosts Transposed { get; }

    /// <summary>Whether <see cref="Axes"/> were built with the costs. It may change a speed, but no result.</summary>
    bool HasTable { get; }

    /// <summary>How many numbers a kernel may hold in memory.</summary>
    long StoredEntries { get; }

    /// <summary>The lengths of the <see cref="Axes"/>, which are known without building them.</summary>
    IReadOnlyList<int> AxisLengths { get; }

    /// <summary>
    /// The tables of the <see cref="Places"/> that the transport kernels read, slowest axis first. They may be built on
    /// first use.
    /// </summary>
    IReadOnlyList<CostAxis> Axes { get; }

    double this[int origin, int destination] { get; }

    /// <summary>The power of the distance that a cost is in proportion to; 1 for costs that were given.</summary>
    double DistancePower => Places == this ? Recipe.DistancePower : Places.DistancePower;

    /// <summary>The distance that has a cost, in the units that the geometry was given in.</summary>
    double DistanceAt(double cost) => Math.Pow(cost * Statistics.Unit, 1 / DistancePower);

    /// <summary>The costs from every origin to one destination.</summary>
    double[] CostsTo(int destination);

    /// <summary>
    /// Up to <paramref name="count"/> origins that can reach a destination, cheapest first, ties by index.
    /// </summary>
    (double Cost, int Origin)[] Nearest(int destination, int count);

    /// <summary>
    /// How many origins the kernel <c>exp(−M / ε)</c> covers: its sum at a typical destination, over its peak.
    /// </summary>
    double KernelSize(double entropy);
}
