using Microsoft.ML.MultiTaskWasserstein.Checks;
using Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;

/// <summary>
/// The nodes of an undirected graph or a mesh, at a power of the shortest path. Separate pieces are infinitely far
/// apart.
/// </summary>
/// <param name="NodeCount">The number of features.</param>
/// <param name="Edges">Each may be listed in either direction, and more than once.</param>
/// <param name="Exponent">The power of the path's length.</param>
/// <param name="Normalization">What the costs are divided by.</param>
internal sealed record GraphRecipe(
    int NodeCount,
    GraphRecipe.Edge[] Edges,
    double Exponent,
    CostNormalization Normalization
) : CostRecipe
{
    public override double DistancePower => Exponent;

    public override bool IsWellFormed() =>
        NodeCount is > 0 and <= Limits.Features
        && Exponent > 0
        && Edges.All(edge => (uint)edge.From < NodeCount && (uint)edge.To < NodeCount && edge.Length >= 0);

    public override (double Features, double Bytes) Size() =>
        (NodeCount, OnDemandCosts.BytesOf(NodeCount, 2L * Edges.Length <= (long)Graph.MostLocalLinks * NodeCount));

    public override ICosts Build(CancellationToken cancellation = default) =>
        OnDemandCosts.OrTable(new Graph(NodeCount, Edges), Exponent, Normalization, this, cancellation);

    public readonly record struct Edge(int From, int To, double Length);
}
