using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Geometry;
using Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// Where the features sit: the cost of moving weight from each feature to each other. A metric is immutable, so one
/// can serve any number of fits at once.
/// </summary>
public sealed class GroundMetric
{
    internal GroundMetric(ICosts costs) => Costs = costs;

    /// <summary>The number of features that the metric describes.</summary>
    public int FeatureCount => Costs.Count;

    /// <summary>The number of places. Each has <see cref="ChannelCount"/> adjacent features.</summary>
    public int PlaceCount => Costs.Places.Count;

    /// <summary>The features at each place: 1, unless the metric is from <see cref="WithChannels"/>.</summary>
    public int ChannelCount => Costs.Channels;

    /// <summary>
    /// The median of the finite costs, or of the positive ones if that is 0. It is 1 if no cost is positive. Above
    /// 30,000 points or nodes, this and <see cref="MaximumCost"/> are those of the costs from 1,024 of them, picked at
    /// random with a fixed seed.
    /// </summary>
    public double MedianCost => Costs.Statistics.Median;

    /// <summary>The largest finite cost. It is 1 if no cost is positive.</summary>
    public double MaximumCost => Costs.Statistics.Maximum;

    /// <summary>
    /// The paper's rule for the entropy regularization ε: the median cost over the number of features.
    /// </summary>
    public double PaperEntropyRegularization => Costs.Statistics.PaperEntropy(FeatureCount);

    internal ICosts Costs { get; }

    private int UnplacedCount => FeatureCount - (PlaceCount * ChannelCount);

    /// <summary>
    /// A regular grid, at squared Euclidean cost over its median. No matrix of all pairs is ever built.
    /// </summary>
    /// <param name="shape">
    /// The length of each axis, in row-major order: (rows, columns) for an image stored row by row.
    /// </param>
    /// <returns>The metric.</returns>
    public static GroundMetric Grid(params int[] shape) => Grid(shape, CostNormalization.Median);

    /// <summary>A regular grid with unit spacing, at squared Euclidean cost.</summary>
    /// <param name="shape">The length of each axis, in row-major order.</param>
    /// <param name="normalization">What the costs are divided by.</param>
    /// <returns>The metric.</returns>
    public static GroundMetric Grid(int[] shape, CostNormalization normalization)
    {
        ArgumentNullException.ThrowIfNull(shape);
        Require.Defined(normalization, nameof(normalization));
        string text = "(" + string.Join(", ", shape.Select(length => Invariant($"{length}"))) + ")";
        Require.That(
            shape.Length > 0 && shape.All(length => length > 0),
            text,
            nameof(shape),
            "one or more lengths of at least 1"
        );
        double points = shape.Aggregate(1.0, (count, length) => count * length);
        Require.That(
            points <= Limits.Features,
            Invariant($"{text}, or {points} points"),
            nameof(shape),
            Invariant($"a grid within the limit of {Limits.Features} points")
        );

        return new(new GridRecipe([.. shape], normalization).Build());
    }

    /// <summary>Points in space, at a power of their Euclidean distance.</summary>
    /// <param name="points">One row for each feature and one column for each coordinate.</param>
    /// <param name="exponent">The power of the distance.</param>
    /// <param name="normalization">What the costs are divided by.</param>
    /// <returns>The metric.</returns>
    public static GroundMetric FromPoints(
        double[,] points,
        double exponent = 2,
        CostNormalization normalization = CostNormalization.Median
    )
    {
        GeometryChecks.Coordinates(points, nameof(points));
        CheckDistances(points.GetLength(0), nameof(points), exponent, normalization);
        return new(new PointsRecipe(RowsOf(points), exponent, normalization).Build());
    }

    /// <summary>
    /// The vertices of a surface, at a power of the shortest path along its edges. Nothing moves between separate
    /// pieces.
    /// </summary>
    /// <param name="vertices">One row for each feature and one column for each coordinate.</param>
    /// <param name="triangles">One row of three vertex indices, from 0, for each triangle.</param>
    /// <param name="exponent">The power of the path length.</param>
    /// <param name="normalization">What the costs are divided by.</param>
    /// <returns>The metric.</returns>
    public static GroundMetric FromMesh(
        double[,] vertices,
        int[,] triangles,
        double exponent = 1,
        CostNormalization normalization = CostNormalization.Median
    )
    {
        GeometryChecks.Coordinates(vertices, nameof(vertices));
        GeometryChecks.Indices(triangles, 3, vertices.GetLength(0), nameof(triangles));
        CheckDistances(vertices.GetLength(0), nameof(vertices), exponent, normalization);
        double[][] points = RowsOf(vertices);
        IEnumerable<GraphRecipe.Edge> edges =
            from triangle in Enumerable.Range(0, triangles.GetLength(0))
            from corner in Enumerable.Range(0, 3)
            let start = triangles[triangle, corner]
            let end = triangles[triangle, (corner + 1) % 3]
            select new GraphRecipe.Edge(start, end, Math.Sqrt(PointTree.SquaredDistance(points[start], points[end])));
        return new(new GraphRecipe(points.Length, [.. edges], exponent, normalization).Build());
    }

    /// <summary>
    /// The nodes of an undirected graph, at a power of the shortest path. Nothing moves between separate pieces.
    /// </summary>
    /// <param name="nodeCount">The number of features.</param>
    /// <param name="edges">One row of two node indices, from 0, for each edge.</param>
    /// <param name="lengths">The length of each edge, or null for 1.</param>
    /// <param name="exponent">The power of the path length.</param>
    /// <param name="normalization">What the costs are divided by.</param>
    /// <returns>The metric.</returns>
    public static GroundMetric FromGraph(
        int nodeCount,
        int[,] edges,
        IReadOnlyList<double>? lengths = null,
        double exponent = 1,
        CostNormalization normalization = CostNormalization.Median
    )
    {
        Require.AtLeast(nodeCount, 1, nameof(nodeCount));
        GeometryChecks.Indices(edges, 2, nodeCount, nameof(edges));
        int count = edges.GetLength(0);
        if (lengths is not null && lengths.Count != count)
        {
            throw new ArgumentException(
                Invariant($"There are {lengths.Count} lengths for {count} edges. Give one for each edge, or null."),
                nameof(lengths)
            );
        }

        for (int edge = 0; edge < lengths?.Count; edge++)
        {
            Require.NonNegative(lengths[edge], Invariant($"{nameof(lengths)}[{edge}]"));
        }

        CheckDistances(nodeCount, nameof(nodeCount), exponent, normalization);
        GraphRecipe.Edge[] list =
        [
            .. Enumerable
                .Range(0, count)
                .Select(edge => new GraphRecipe.Edge(edges[edge, 0], edges[edge, 1], lengths?[edge] ?? 1)),
        ];
        return new(new GraphRecipe(nodeCount, list, exponent, normalization).Build());
    }

    /// <summary>Costs used exactly as given. They need not be symmetric, and an infinite cost forbids a move.</summary>
    /// <param name="costs">
    /// At [i, j], the cost from a task's feature i to the barycenter's feature j. The matrix is copied.
    /// </param>
    /// <returns>The metric.</returns>
    public static GroundMetric FromCostMatrix(double[,] costs)
    {
        ArgumentNullException.ThrowIfNull(costs);
        if (costs.GetLength(0) != costs.GetLength(1))
        {
            throw new ArgumentException(
                Invariant($"The cost matrix is {costs.GetLength(0)} × {costs.GetLength(1)}. ")
                    + "Give a square one, with a row and a column for each feature.",
                nameof(costs)
            );
        }

        GeometryChecks.Count(costs.GetLength(0), nameof(costs));
        CostTableBuilder.CheckSize(costs.GetLength(0), "Use a grid, points, a mesh or a graph, or fewer features.");
        return new(MatrixRecipe.Build(costs, GeometryChecks.CostMatrix(costs, nameof(costs))));
    }

    /// <summary>
    /// Gives each place several adjacent features, such as colours, frequency bands or a dipole's orientations. Feature
    /// <c>place · channels + channel</c> is then one channel of a place. Transport and blurs act within a channel.
    /// </summary>
    /// <param name="channels">How many features take the place of each one that sits somewhere.</param>
    /// <returns>A new metric, with this one's costs between places. Unplaced features stay as they are.</returns>
    public GroundMetric WithChannels(int channels)
    {
        Require.AtLeast(channels, 1, nameof(channels));
        GeometryChecks.Count(((long)PlaceCount * ChannelCount * channels) + UnplacedCount, nameof(channels));
        return Extended(ChannelCount * channels, UnplacedCount);
    }

    /// <summary>
    /// Appends features that sit nowhere, such as a person's age. No weight moves to or from them, and no blur mixes
    /// them with others.
    /// </summary>
    /// <param name="count">How many follow this metric's features in each row.</param>
    /// <returns>A new metric.</returns>
    public GroundMetric WithUnplacedFeatures(int count)
    {
        Require.AtLeast(count, 0, nameof(count));
        GeometryChecks.Count((long)FeatureCount + count, nameof(count));
        return Extended(ChannelCount, UnplacedCount + count);
    }

    /// <summary>The cost of one move.</summary>
    /// <param name="source">A task's feature.</param>
    /// <param name="target">The barycenter's feature.</param>
    /// <returns>
    /// The cost, after the exponent and the normalisation; infinite between separate pieces or channels.
    /// </returns>
    public double GetCost(int source, int target)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(source);
        ArgumentOutOfRangeException.ThrowIfNegative(target);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(source, FeatureCount);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(target, FeatureCount);
        return Costs[source, target];
    }

    /// <summary>The paper's rule for the marginal regularization γ: −(largest cost) / log τ.</summary>
    /// <param name="massFraction">
    /// τ, between 0 and 1: the fraction of the inputs' mass that the barycenter is sure to keep.
    /// </param>
    /// <returns>γ.</returns>
    public double GetPaperMarginalRegularization(double massFraction = 0.5)
    {
        Require.That(massFraction is > 0 and < 1, massFraction, nameof(massFraction), "a number between 0 and 1");
        return Costs.Statistics.PaperMarginal(massFraction);
    }

    private static void CheckDistances(
        int count,
        string parameterName,
        double exponent,
        CostNormalization normalization
    )
    {
        Require.Positive(exponent, nameof(exponent));
        Require.Defined(normalization, nameof(normalization));
        GeometryChecks.Count(count, parameterName);
    }

    private static double[][] RowsOf(double[,] points) =>
        [
            .. Enumerable
                .Range(0, points.GetLength(0))
                .Select(row =>
                    Enumerable.Range(0, points.GetLength(1)).Select(column => points[row, column]).ToArray()
                ),
        ];

    private GroundMetric Extended(int channels, int unplaced) =>
        channels == 1 && unplaced == 0 ? this : new(new ChannelCosts(Costs.Places, channels, unplaced));
}
