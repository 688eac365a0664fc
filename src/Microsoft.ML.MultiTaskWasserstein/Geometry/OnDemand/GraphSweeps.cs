using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

/// <summary>
/// <see cref="Graph.LowerByPaths"/> for several vectors of values at once, one in each lane of a vector. A heap would
/// order the nodes differently for each vector. Instead, all are swept towards and away from three far-apart nodes, and
/// on a surface every shortest path runs mostly with one of those sweeps. Dijkstra's algorithm finishes what is left.
/// </summary>
internal sealed unsafe class GraphSweeps
{
    public const int Vectors = 8;

    private const int Landmarks = 3;
    private const int MostSweeps = 8 * Landmarks;

    private readonly Graph _graph;
    private readonly int[][] _orders;

    public GraphSweeps(Graph graph)
    {
        _graph = graph;
        int[] nodes = [.. Enumerable.Range(0, graph.Count)];
        ILookup<int, int> pieces = graph.Pieces();
        double[] FromFarthest(double[] distances)
        {
            double[] next = Array.ConvertAll(nodes, _ => double.PositiveInfinity);
            foreach (IGrouping<int, int> piece in pieces)
            {
                next[piece.MaxBy(node => distances[node])] = 0;
            }

            graph.LowerByPaths(next);
            return next;
        }

        double[] first = FromFarthest(FromFarthest(new double[nodes.Length]));
        double[] second = FromFarthest(first);
        double[][] all = [first, FromFarthest([.. first.Zip(second, Math.Min)]), second];
        int[][] outwards = Array.ConvertAll(all, distances => nodes.OrderBy(node => distances[node]).ToArray());
        _orders = [.. outwards.SelectMany(order => new[] { order, [.. Enumerable.Reverse(order)] })];
    }

    /// <param name="vectors">At most <see cref="Vectors"/>, changed in place.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Lower(double[][] vectors)
    {
        double[] values = ArrayPool<double>.Shared.Rent(_graph.Count * Vectors);
        for (int lane = 0; lane < Vectors; lane++)
        {
            double[] vector = vectors[Math.Min(lane, vectors.Length - 1)];
            for (int node = 0; node < vector.Length; node++)
            {
                values[(node * Vectors) + lane] = vector[node];
            }
        }

        // Only a node with a neighbour that has fallen since its last visit can fall.
        bool[] isStale = new bool[_graph.Count];
        Array.Fill(isStale, true);
        bool hasFallen = true;
        for (int sweep = 0; hasFallen && sweep < MostSweeps; sweep++)
        {
            fixed (double* lanes = values)
            {
                hasFallen = Sweep(_orders[sweep % _orders.Length], lanes, isStale);
            }
        }

        for (int lane = 0; lane < vectors.Length; lane++)
        {
            double[] vector = vectors[lane];
            for (int node = 0; node < vector.Length; node++)
            {
                vector[node] = values[(node * Vectors) + lane];
            }

            if (hasFallen)
            {
                _graph.LowerByPaths(vector);
            }
        }

        ArrayPool<double>.Shared.Return(values);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Sweep(int[] order, double* values, bool[] isStale)
    {
        bool hasFallen = false;
        foreach (int node in order)
        {
            if (!isStale[node])
            {
                continue;
            }

            double* ofNode = values + ((long)node * Vectors);
            (Vector256<double> low, Vector256<double> high) = (Vector256.Load(ofNode), Vector256.Load(ofNode + 4));
            ReadOnlySpan<(int Node, double Length)> links = _graph.LinksOf(node);
            foreach ((int neighbor, double length) in links)
            {
                double* other = values + ((long)neighbor * Vectors);
                low = VectorMath.Min(low, Vector256.Load(other) + Vector256.Create(length));
                high = VectorMath.Min(high, Vector256.Load(other + 4) + Vector256.Create(length));
            }

            isStale[node] = false;
            if (low != Vector256.Load(ofNode) || high != Vector256.Load(ofNode + 4))
            {
                low.Store(ofNode);
                high.Store(ofNode + 4);
                hasFallen = true;
                foreach ((int neighbor, _) in links)
                {
                    isStale[neighbor] = true;
                }
            }
        }

        return hasFallen;
    }
}
