namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

/// <summary>Costs that are used exactly as given.</summary>
/// <param name="CostsByTarget">For each target, the costs from every source.</param>
/// <param name="IsSymmetric">Whether the matrix equals its transpose.</param>
internal sealed record MatrixRecipe(double[][] CostsByTarget, bool IsSymmetric) : CostRecipe
{
    public static MatrixRecipe CopyOf(ICosts costs) =>
        new([.. Enumerable.Range(0, costs.Count).Select(costs.CostsTo)], costs.Axes.All(axis => axis.IsSymmetric));

    /// <summary>
    /// Builds the costs straight from a user's matrix, [source, target], so that no third copy of it is made.
    /// </summary>
    public static ICosts Build(double[,] costs, bool isSymmetric) =>
        Tabulate(costs.GetLength(0), isSymmetric, (target, row) =>
        {
            for (int source = 0; source < row.Length; source++)
            {
                row[source] = costs[source, target];
            }
        });

    public override bool IsWellFormed() =>
        CostsByTarget.Length > 0
        && CostsByTarget.All(row => row.Length == CostsByTarget.Length && row.All(cost => cost >= 0));

    public override ICosts Build() =>
        Tabulate(CostsByTarget.Length, IsSymmetric, (target, row) => CostsByTarget[target].CopyTo(row));

    private static ICosts Tabulate(int count, bool isSymmetric, CostTableBuilder.RowWriter write) =>
        new CostTableBuilder(count, write).Finish(power: 1, CostNormalization.None, isSymmetric, recipe: null);
}
