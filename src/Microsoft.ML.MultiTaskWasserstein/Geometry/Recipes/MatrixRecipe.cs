using Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;

/// <summary>Costs that are used exactly as given.</summary>
/// <param name="CostsByDestination">For each destination, the costs from every origin.</param>
/// <param name="IsSymmetric">Whether the matrix equals its transpose.</param>
internal sealed record MatrixRecipe(double[][] CostsByDestination, bool IsSymmetric) : CostRecipe
{
    public static MatrixRecipe CopyOf(ICosts costs) =>
        new([.. Enumerable.Range(0, costs.Count).Select(costs.CostsTo)], costs.Axes.All(axis => axis.IsSymmetric));

    /// <summary>
    /// Builds the costs straight from a user's matrix, [origin, destination], so that no third copy of it is made.
    /// </summary>
    public static ICosts Build(double[,] costs, bool isSymmetric) =>
        Tabulate(costs.GetLength(0), isSymmetric, (destination, row) =>
        {
            for (int origin = 0; origin < row.Length; origin++)
            {
                row[origin] = costs[origin, destination];
            }
        });

    public override bool IsWellFormed() =>
        CostsByDestination.Length > 0
        && CostsByDestination.All(row => row.Length == CostsByDestination.Length && row.All(cost => cost >= 0));

    public override (double Features, double Bytes) Size() =>
        (CostsByDestination.Length, CostTableBuilder.BytesOf(CostsByDestination.Length));

    public override ICosts Build(CancellationToken cancellation = default) =>
        Tabulate(CostsByDestination.Length, IsSymmetric, (destination, row) =>
            CostsByDestination[destination].CopyTo(row)
        );

    private static ICosts Tabulate(int count, bool isSymmetric, CostTableBuilder.RowWriter write) =>
        new CostTableBuilder(count, write).Finish(power: 1, CostNormalization.None, isSymmetric, recipe: null);
}
