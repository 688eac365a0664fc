using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

/// <summary>
/// The shortest paths from several nodes that are near each other, one in each lane of a vector. They all reach the
/// other nodes in nearly the same order, so one run of Dijkstra's algorithm gives an order that serves them all, with
/// no heap. A node that falls after its turn gets another. The sums are those of Dijkstra's algorithm, to the bit.
/// </summary>
internal static unsafe class NearbyPaths
{
    private const int Lanes = 8;

    /// <summary>After so many turns for each node, the order is given up as a poor one.</summary>
    private const int MostTurns = 6;

    /// <inheritdoc cref="ISpace.VisitDistances"/>
    public static void Visit(Graph graph, int[] origins, Action<double[]> visit)
    {
        double[] row = new double[graph.Count];
        List<int> order = [];
        graph.WriteDistances(origins[0], row, order);
        visit(row);
        int[] ranks = new int[graph.Count];
        for (int rank = 0; rank < order.Count; rank++)
        {
            ranks[order[rank]] = rank;
        }

        double[] values = ArrayPool<double>.Shared.Rent(Lanes * graph.Count);
        foreach (int[] some in origins.Skip(1).Chunk(Lanes))
        {
            bool isSettled = Settle(graph, some, order, ranks, values);
            for (int lane = 0; lane < some.Length; lane++)
            {
                CopyLane(values, lane, row);
                if (!isSettled)
                {
                    graph.LowerByPaths(row);
                }

                visit(row);
            }
        }

        ArrayPool<double>.Shared.Return(values);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void CopyLane(double[] values, int lane, double[] row)
    {
        for (int node = 0; node < row.Length; node++)
        {
            row[node] = values[(node * Lanes) + lane];
        }
    }

    /// <summary>Always takes the first node in the order that has fallen since its last turn.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool Settle(Graph graph, int[] origins, List<int> order, int[] ranks, double[] all)
    {
        all.AsSpan(0, Lanes * graph.Count).Fill(double.PositiveInfinity);
        byte[] hasFallen = new byte[order.Count];
        for (int lane = 0; lane < origins.Length; lane++)
        {
            all[(origins[lane] * Lanes) + lane] = 0;
            hasFallen[ranks[origins[lane]]] = 1;
        }

        long turns = (long)MostTurns * order.Count;
        fixed (double* values = all)
        {
            for (int rank = 0; rank < hasFallen.Length && turns > 0;)
            {
                if (hasFallen[rank] == 0)
                {
                    int gap = hasFallen.AsSpan(rank).IndexOf((byte)1);
                    rank = gap < 0 ? hasFallen.Length : rank + gap;
                    continue;
                }

                hasFallen[rank] = 0;
                turns--;
                int node = order[rank++];
                Vector256<double> low = Vector256.Load(values + (node * Lanes));
                Vector256<double> high = Vector256.Load(values + (node * Lanes) + 4);
                foreach ((int neighbor, double length) in graph.LinksOf(node))
                {
                    double* other = values + (neighbor * Lanes);
                    Vector256<double> otherLow = Vector256.Load(other);
                    Vector256<double> otherHigh = Vector256.Load(other + 4);
                    Vector256<double> nextLow = VectorMath.Min(low + Vector256.Create(length), otherLow);
                    Vector256<double> nextHigh = VectorMath.Min(high + Vector256.Create(length), otherHigh);
                    nextLow.Store(other);
                    nextHigh.Store(other + 4);
                    bool falls =
                        (
                            Vector256.LessThan(nextLow, otherLow) | Vector256.LessThan(nextHigh, otherHigh)
                        ).ExtractMostSignificantBits() != 0;
                    int own = ranks[neighbor];
                    hasFallen[own] |= Unsafe.BitCast<bool, byte>(falls);
                    if (falls & own < rank)
                    {
                        rank = own;
                    }
                }
            }
        }

        return turns > 0;
    }
}
