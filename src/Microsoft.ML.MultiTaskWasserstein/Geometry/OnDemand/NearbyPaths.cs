using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.OnDemand;

/// <summary>
/// The shortest paths from several nodes that are near each other, one in each lane of a vector. They all reach the
/// other nodes in nearly the same order, so the distances from one of them give an order that serves them all, with
/// no heap. A node that falls after its turn gets another. The sums are those of Dijkstra's algorithm, to the bit.
/// Nodes are numbered by their rank in that order, so memory is read from front to back.
/// </summary>
internal sealed unsafe class NearbyPaths
{
    /// <summary>A node's distances fill one cache line.</summary>
    private const int Lanes = 8;

    /// <summary>After so many turns for each node, the order is given up as a poor one.</summary>
    private const int MostTurns = 6;

    /// <summary>Widens a bound beyond any rounding in a sum of lengths.</summary>
    private const double Margin = 1 + 1e-9;

    private readonly Graph _graph;
    private readonly double _near;
    private readonly double _far;
    private readonly List<int> _order = [];
    private readonly int[] _ranks;

    // The links of the node of rank r are from _starts[r] to _starts[r + 1].
    private readonly int[] _starts;
    private readonly (int Rank, double Length)[] _links;

    // One bit for each rank.
    private readonly ulong[] _hasFallen;
    private readonly double[] _memory;

    /// <inheritdoc cref="ISpace.Visitor"/>
    public NearbyPaths(Graph graph, double near, double far)
    {
        (_graph, _near, _far) = (graph, near, far);
        _ranks = new int[graph.Count];
        _starts = new int[graph.Count + 1];
        _links = new (int, double)[graph.LinkCount];
        _hasFallen = new ulong[(graph.Count / 64) + 1];
        _memory = GC.AllocateUninitializedArray<double>(Lanes * (graph.Count + 1), pinned: true);
    }

    /// <summary>[rank, lane], from the start of a cache line.</summary>
    private double* Values =>
        (double*)((Marshal.UnsafeAddrOfPinnedArrayElement(_memory, Lanes - 1) / (8 * Lanes)) * (8 * Lanes));

    public void Visit(int[][] groups, DistanceVisitor visit)
    {
        int[] leaders = Array.ConvertAll(groups, group => group[0]);
        foreach ((int[] origins, double[] first) in groups.Zip(_graph.DistancesFrom(leaders)))
        {
            visit(first);
            if (origins.Length > 1)
            {
                VisitOthers(origins, first, visit);
            }
        }
    }

    private void VisitOthers(int[] origins, double[] first, DistanceVisitor visit)
    {
        // By the triangle inequality, the first origin's distances are within the radius of the others'. If none can
        // be far, only the nodes that can be near are needed, and the paths to them.
        (int reached, double nearest, double longest) = Describe(first);
        double radius = origins.Max(origin => first[origin]);
        double reach = Margin * (Math.Max(_near, Math.Max(radius, nearest)) + radius);
        SortUpTo(Margin * (Math.Max(longest, reach) + radius) < _far ? Math.Min(reach, longest) : longest, first);
        Renumber();
        foreach (int[] some in origins.Skip(1).Chunk(Lanes))
        {
            if (Settle(some))
            {
                visit(new(Values, Lanes * _order.Count), areInterleaved: true, some.Length * (reached - _order.Count));
                continue;
            }

            Array.ForEach(_graph.DistancesFrom(some), row => visit(row));
        }
    }

    /// <summary>How many distances are finite, the least positive one or else 0, and the longest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (int Reached, double Nearest, double Longest) Describe(double[] distances)
    {
        (int reached, double nearest, double longest) = (0, double.MaxValue, 0);
        foreach (double distance in distances)
        {
            if (double.IsFinite(distance))
            {
                reached++;
                nearest = distance > 0 && distance < nearest ? distance : nearest;
                longest = distance > longest ? distance : longest;
            }
        }

        return (reached, Math.Min(nearest, longest), longest);
    }

    /// <summary>
    /// Orders the nodes within a distance by a counting sort, which is exact enough for an order of turns.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SortUpTo(double limit, double[] distances)
    {
        int last = distances.Length - 1;
        int Bucket(double distance) => distance < limit ? (int)(distance / limit * last) : last;
        Array.Clear(_starts);
        foreach (double distance in distances)
        {
            _starts[1 + Bucket(distance)] += distance <= limit ? 1 : 0;
        }

        for (int bucket = 0; bucket <= last; bucket++)
        {
            _starts[bucket + 1] += _starts[bucket];
        }

        CollectionsMarshal.SetCount(_order, _starts[^1]);
        for (int node = 0; node <= last; node++)
        {
            if ((_ranks[node] = distances[node] <= limit ? _starts[Bucket(distances[node])]++ : -1) >= 0)
            {
                _order[_ranks[node]] = node;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Renumber()
    {
        _starts[0] = 0;
        for (int rank = 0, at = 0; rank < _order.Count; _starts[++rank] = at)
        {
            foreach ((int neighbor, double length) in _graph.LinksOf(_order[rank]))
            {
                _links[at] = (_ranks[neighbor], length);
                at += _ranks[neighbor] < 0 ? 0 : 1;
            }
        }
    }

    /// <summary>Always takes the first node in the order that has fallen since its last turn.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Settle(int[] origins)
    {
        double* values = Values;
        new Span<double>(values, Lanes * _order.Count).Fill(double.PositiveInfinity);
        Span<ulong> hasFallen = _hasFallen.AsSpan(0, (_order.Count / 64) + 1);
        hasFallen.Clear();
        for (int lane = 0; lane < origins.Length; lane++)
        {
            values[(_ranks[origins[lane]] * Lanes) + lane] = 0;
            hasFallen[_ranks[origins[lane]] >> 6] |= 1UL << _ranks[origins[lane]];
        }

        long turns = (long)MostTurns * _order.Count;
        for (int word = 0; word < hasFallen.Length && turns > 0;)
        {
            if (hasFallen[word] == 0)
            {
                word++;
                continue;
            }

            int rank = (word << 6) + BitOperations.TrailingZeroCount(hasFallen[word]);
            hasFallen[word] &= hasFallen[word] - 1;
            turns--;
            Vector256<double> low = Vector256.Load(values + (rank * Lanes));
            Vector256<double> high = Vector256.Load(values + (rank * Lanes) + 4);
            Span<(int, double)> links = _links.AsSpan(_starts[rank].._starts[rank + 1]);
            foreach ((int neighbor, double length) in links)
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
                hasFallen[neighbor >> 6] |= (ulong)Unsafe.BitCast<bool, byte>(falls) << neighbor;
                if (falls & neighbor >> 6 < word)
                {
                    word = neighbor >> 6;
                }
            }
        }

        return turns > 0;
    }
}
