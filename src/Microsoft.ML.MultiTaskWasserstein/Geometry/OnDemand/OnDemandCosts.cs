using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

/// <summary>
/// The costs of a large graph or set of points, in linear memory. A narrow kernel finds its few terms by a search. Only
/// a wide one, in which most pairs count, has the table of all pairs built.
/// </summary>
internal sealed class OnDemandCosts : ICosts
{
    /// <summary>
    /// Above <see cref="Limits.DenseFeatures"/>, the statistics are those of so many features' costs.
    /// </summary>
    private const int SurveyedRows = 1024;

    private const int TypicalRows = 16;

    private readonly ISpace _space;
    private readonly CostCurve _curve;
    private readonly Lazy<CostAxis[]> _table;
    private readonly Lazy<double[][]> _typicalCosts;
    private (int Feature, double[] Costs)[] _lastRows = [];

    public OnDemandCosts(
        ISpace space,
        double power,
        CostNormalization normalization,
        CostRecipe recipe,
        CancellationToken cancellation = default
    )
    {
        (CostStatistics statistics, double longest) = DistanceSurvey.Take(
            space,
            power,
            space.Count <= Limits.DenseFeatures ? space.Count : SurveyedRows,
            cancellation: cancellation
        );
        double divisor = statistics.Divisor(normalization);
        (_space, _curve, Statistics, Recipe) = (
            space,
            new(power, divisor, longest > 0 ? longest : 1),
            statistics.DividedBy(divisor),
            recipe
        );
        _table = new(() =>
        {
            CostTableBuilder.CheckSize(
                Count,
                "Lower EntropyRegularization, do not smooth the background, or use fewer features."
            );
            return [new CostTableBuilder(Count, WriteCosts).ToAxis(symmetric: true)];
        });
        _typicalCosts = new(() =>
            [
                .. Enumerable
                    .Range(0, TypicalRows)
                    .Select(row => CostsTo((int)((row + 0.5) * Count / TypicalRows)).Order().ToArray()),
            ]
        );
    }

    public int Count => _space.Count;

    public CostStatistics Statistics { get; }

    public CostRecipe Recipe { get; }

    public ICosts Transposed => this;

    public bool HasTable => false;

    public long StoredEntries => _table.IsValueCreated ? (long)Count * Count : Count;

    public IReadOnlyList<int> AxisLengths => [Count];

    public IReadOnlyList<CostAxis> Axes => _table.Value;

    /// <summary>The costs of both features are kept, so that a loop over either of them is fast.</summary>
    public double this[int origin, int destination]
    {
        get
        {
            foreach ((int feature, double[] costs) in _lastRows)
            {
                if (feature == destination || feature == origin)
                {
                    return costs[feature == destination ? origin : destination];
                }
            }

            double[] toDestination = CostsTo(destination);
            _lastRows = [(destination, toDestination), (origin, CostsTo(origin))];
            return toDestination[origin];
        }
    }

    /// <summary>A table for a space that is small, or that is not local and still fits in one.</summary>
    public static ICosts OrTable(
        ISpace space,
        double power,
        CostNormalization normalization,
        CostRecipe recipe,
        CancellationToken cancellation = default
    ) =>
        !FitsATable(space.Count, space.IsLocal)
            ? new OnDemandCosts(space, power, normalization, recipe, cancellation)
            : new CostTableBuilder(space.Count, space.WriteDistances, cancellation).Finish(
                power,
                normalization,
                symmetric: true,
                recipe
            );

    /// <summary>
    /// The bytes that <see cref="OrTable"/> takes. Without a table that is mostly the <see cref="DistanceSurvey"/>,
    /// which keeps a hundredth of the distances of all rows, or a tenth of those of a sample.
    /// </summary>
    public static double BytesOf(double count, bool isLocal) =>
        FitsATable(count, isLocal) ? CostTableBuilder.BytesOf(count)
        : count <= Limits.DenseFeatures ? 0.2 * count * count
        : 1.6 * SurveyedRows * count;

    public double[] CostsTo(int destination)
    {
        double[] costs = new double[Count];
        WriteCosts(destination, costs);
        return costs;
    }

    public void WriteCosts(int destination, Span<double> costs)
    {
        _space.WriteDistances(destination, costs);
        foreach (ref double cost in costs)
        {
            cost = _curve.At(cost);
        }
    }

    public (double Cost, int Origin)[] Nearest(int destination, int count)
    {
        var nearest = new CheapestOrigins(count);
        _space.OfferNearest(destination, nearest);
        return [.. nearest.Kept.Select(pair => (_curve.At(pair.Cost), pair.Origin))];
    }

    public double KernelSize(double entropy) =>
        _typicalCosts.Value.Average(row =>
            row.TakeWhile(cost => cost < 40 * entropy).Sum(cost => Math.Exp(-cost / entropy))
        );

    /// <summary>How many origins cost less than so much, at a typical destination.</summary>
    public double CountWithin(double reach) =>
        _typicalCosts.Value.Average(row => row.TakeWhile(cost => cost < reach).Count());

    /// <inheritdoc cref="ISpace.Search"/>
    public ITermSearch[] Search(double[][] vectors) => _space.Search(vectors, _curve);

    private static bool FitsATable(double count, bool isLocal) =>
        count <= (isLocal ? WorkCosts.Kernel.LargestPlainTable : Limits.DenseFeatures);
}
