namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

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
    public override ICosts Build()
    {
        ILookup<int, Edge> byNode = Edges
            .SelectMany(edge => new[] { edge, new(edge.To, edge.From, edge.Length) })
            .Distinct()
            .ToLookup(edge => edge.From);
        Edge[][] outgoing = [.. Enumerable.Range(0, NodeCount).Select(node => byNode[node].ToArray())];
        return new CostTableBuilder(NodeCount, (target, row) => WriteShortestPaths(outgoing, target, row)).Finish(
            Exponent,
            Normalization,
            symmetric: true,
            this
        );
    }

    /// <summary>Dijkstra's algorithm.</summary>
    private static void WriteShortestPaths(Edge[][] outgoing, int origin, Span<double> distances)
    {
        distances.Fill(double.PositiveInfinity);
        distances[origin] = 0;
        var frontier = new PriorityQueue<int, double>([(origin, 0)]);
        while (frontier.TryDequeue(out int node, out double distance))
        {
            if (distance > distances[node])
            {
                continue;
            }

            foreach ((_, int neighbor, double length) in outgoing[node])
            {
                if (distance + length < distances[neighbor])
                {
                    frontier.Enqueue(neighbor, distances[neighbor] = distance + length);
                }
            }
        }
    }

    public readonly record struct Edge(int From, int To, double Length);
}
