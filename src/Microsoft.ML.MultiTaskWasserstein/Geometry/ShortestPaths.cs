namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>All shortest paths of an undirected graph, by Dijkstra's algorithm from every node in parallel.</summary>
internal static class ShortestPaths
{
    /// <summary>Nodes in different pieces end up infinitely far apart.</summary>
    public static void Fill(DenseCosts costs, IEnumerable<(int From, int To, double Length)> edges)
    {
        var byNode = edges.SelectMany(edge => new[] { edge, (From: edge.To, To: edge.From, edge.Length) }).Distinct().ToLookup(edge => edge.From);
        (int Node, double Length)[][] neighbors =
            [.. Enumerable.Range(0, costs.Length).Select(node => byNode[node].Select(edge => (edge.To, edge.Length)).ToArray())];

        Parallel.For(0, costs.Length, origin =>
        {
            Span<double> distances = costs.To(origin);
            distances.Fill(double.PositiveInfinity);
            distances[origin] = 0;
            var frontier = new PriorityQueue<int, double>([(origin, 0)]);
            while (frontier.TryDequeue(out int node, out double distance))
            {
                if (distance > distances[node])
                {
                    continue;
                }

                foreach ((int neighbor, double length) in neighbors[node])
                {
                    if (distance + length < distances[neighbor])
                    {
                        frontier.Enqueue(neighbor, distances[neighbor] = distance + length);
                    }
                }
            }
        });
    }
}
