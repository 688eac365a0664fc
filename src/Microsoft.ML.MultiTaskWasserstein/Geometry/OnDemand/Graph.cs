using System.Runtime.CompilerServices;
using Microsoft.ML.MultiTaskWasserstein.Geometry.Recipes;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

/// <summary>An undirected graph, whose distances are the shortest paths.</summary>
internal sealed class Graph : ISpace
{
    /// <summary>With more links to a node than this, reading a table is faster than following them.</summary>
    public const int MostLocalLinks = 64;

    // The links of node n are from _starts[n] to _starts[n + 1].
    private readonly int[] _starts;
    private readonly (int Node, double Length)[] _links;
    private readonly Lazy<GraphSweeps> _sweeps;

    public Graph(int count, IEnumerable<GraphRecipe.Edge> edges)
    {
        (int From, int To, double Length)[] directed =
        [
            .. edges
                .SelectMany(edge => new[] { (edge.From, edge.To, edge.Length), (edge.To, edge.From, edge.Length) })
                .Order()
                .Distinct(),
        ];
        _links = Array.ConvertAll(directed, link => (link.To, link.Length));
        (_starts, _sweeps) = (new int[count + 1], new(() => new(this)));
        Array.ForEach(directed, link => _starts[link.From + 1]++);
        for (int node = 0; node < count; node++)
        {
            _starts[node + 1] += _starts[node];
        }
    }

    public int Count => _starts.Length - 1;

    public int LinkCount => _links.Length;

    public bool IsLocal => LinkCount <= (long)MostLocalLinks * Count;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<(int Node, double Length)> LinksOf(int node) =>
        new(_links, _starts[node], _starts[node + 1] - _starts[node]);

    public double[][] DistancesFrom(int[] origins)
    {
        double[][] rows = Array.ConvertAll(origins, origin =>
        {
            double[] row = GC.AllocateUninitializedArray<double>(Count);
            Array.Fill(row, double.PositiveInfinity);
            row[origin] = 0;
            return row;
        });
        _sweeps.Value.Lower(rows);
        return rows;
    }

    public Action<int[][], DistanceVisitor> Visitor(double near, double far) => new NearbyPaths(this, near, far).Visit;

    public void WriteDistances(int origin, Span<double> distances)
    {
        var frontier = new Frontier();
        distances.Fill(double.PositiveInfinity);
        frontier.Add(origin, distances[origin] = 0);
        Settle(distances, frontier);
    }

    /// <summary>
    /// Lowers each node's value to the least, over all nodes, of their value plus their distance from it. This is one
    /// shortest-path pass from many starts.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void LowerByPaths(Span<double> values)
    {
        var frontier = new Frontier();
        for (int node = 0; node < values.Length; node++)
        {
            // A node that a neighbour will lower enters the frontier then, and one that lowers none never needs to.
            (bool lowers, bool isLowered) = (false, false);
            foreach ((int neighbor, double length) in LinksOf(node))
            {
                lowers |= values[node] + length < values[neighbor];
                isLowered |= values[neighbor] + length < values[node];
            }

            if (lowers && !isLowered)
            {
                frontier.Add(node, values[node]);
            }
        }

        Settle(values, frontier);
    }

    public void OfferNearest(int origin, CheapestOrigins nearest)
    {
        var (frontier, settled) = (new Frontier(), new HashSet<int>());
        frontier.Add(origin, 0);
        while (frontier.TryTake(out int node, out double distance) && distance <= nearest.Limit)
        {
            if (settled.Add(node))
            {
                nearest.Offer(distance, node);
                foreach ((int neighbor, double length) in LinksOf(node))
                {
                    frontier.Add(neighbor, distance + length);
                }
            }
        }
    }

    public ITermSearch[] Search(double[][] vectors, CostCurve curve) =>
        GraphSearch.For(this, _sweeps.Value, vectors, curve);

    /// <summary>The nodes of each connected piece, by its first.</summary>
    public ILookup<int, int> Pieces()
    {
        int?[] firsts = new int?[Count];
        var reached = new Stack<int>();
        for (int first = 0; first < Count; first++)
        {
            for (reached.Push(first); reached.TryPop(out int node); firsts[node] ??= first)
            {
                foreach ((int neighbor, _) in firsts[node] is null ? LinksOf(node) : [])
                {
                    reached.Push(neighbor);
                }
            }
        }

        return Enumerable.Range(0, Count).ToLookup(node => firsts[node]!.Value);
    }

    /// <summary>Dijkstra's algorithm.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Settle(Span<double> distances, Frontier frontier)
    {
        while (frontier.TryTake(out int node, out double distance))
        {
            if (distance > distances[node])
            {
                continue;
            }

            foreach ((int neighbor, double length) in LinksOf(node))
            {
                if (distance + length < distances[neighbor])
                {
                    frontier.Add(neighbor, distances[neighbor] = distance + length);
                }
            }
        }
    }
}
