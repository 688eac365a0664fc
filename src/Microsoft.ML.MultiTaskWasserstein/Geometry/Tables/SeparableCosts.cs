using Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;

/// <summary>
/// Costs that are a sum over axes: one axis for each dimension of a grid, or one that holds a full table.
/// </summary>
internal sealed class SeparableCosts : ICosts
{
    private readonly CostRecipe? _recipe;
    private readonly Lazy<ICosts> _transposed;

    /// <param name="axes">Slowest first, as in a row-major array.</param>
    /// <param name="statistics">Of the summed costs.</param>
    /// <param name="recipe">Null if nothing shorter than the table itself describes the costs.</param>
    public SeparableCosts(CostAxis[] axes, CostStatistics statistics, CostRecipe? recipe)
    {
        (Axes, Statistics, _recipe) = (axes, statistics, recipe);
        Count = axes.Aggregate(1, (count, axis) => count * axis.Length);
        _transposed = new(() =>
            axes.All(axis => axis.IsSymmetric)
                ? this
                : new SeparableCosts(Array.ConvertAll(axes, axis => axis.Transpose()), statistics, null)
        );
    }

    public int Count { get; }

    public CostStatistics Statistics { get; }

    public CostRecipe Recipe => _recipe ?? MatrixRecipe.CopyOf(this);

    public ICosts Transposed => _transposed.Value;

    public bool HasTable => true;

    public IReadOnlyList<int> AxisLengths => [.. Axes.Select(axis => axis.Length)];

    public long StoredEntries => Axes.Sum(axis => (long)axis.Costs.Length);

    public IReadOnlyList<CostAxis> Axes { get; }

    public double this[int origin, int destination]
    {
        get
        {
            double cost = 0;
            for (int index = Axes.Count - 1; index >= 0; index--)
            {
                CostAxis axis = Axes[index];
                cost += axis[origin % axis.Length, destination % axis.Length];
                (origin, destination) = (origin / axis.Length, destination / axis.Length);
            }

            return cost;
        }
    }

    public double DistancePower => _recipe?.DistancePower ?? 1;

    public double[] CostsTo(int destination) =>
        [.. Enumerable.Range(0, Count).Select(origin => this[origin, destination])];

    /// <summary>
    /// The cheapest sums come from the cheapest few along each axis, so no pass over all features is needed.
    /// </summary>
    public (double Cost, int Origin)[] Nearest(int destination, int count)
    {
        CheapestOrigins? sums = null;
        int stride = 1;
        foreach (CostAxis axis in Axes.Reverse())
        {
            var along = CheapestOrigins.Along(axis, destination / stride % axis.Length, count);
            sums = sums?.Plus(along, stride) ?? along;
            stride *= axis.Length;
        }

        return [.. sums!.Kept];
    }

    public double KernelSize(double entropy) =>
        Axes.Aggregate(1.0, (product, axis) => product * axis.TypicalSum(cost => Math.Exp(-cost / entropy)));
}
