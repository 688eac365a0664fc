using System.Numerics.Tensors;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry;

/// <summary>
/// The costs between the points of one axis. A grid's cost is the sum over its axes, and any other metric is one long
/// axis. The cost from source i to target j is <c>Costs[TargetOffsets[j] + i · SourceStride]</c>. Targets come in tiles
/// of neighbours whose costs from one source lie side by side, and each tile knows its least cost from every source.
/// </summary>
internal sealed class CostAxis
{
    /// <summary>One cache line of costs.</summary>
    public const int TileSize = 8;

    /// <summary>Tables have this much room after their end, so that whole vectors can be read.</summary>
    public const int Padding = 16;

    private const int SampledTargets = 16;

    private CostAxis() { }

    public int Length => Order.Length;

    public int Tiles => TileCount(Length);

    /// <summary>
    /// Whether every pair's cost is stored, as [tiles, sources, targets of the tile]. If not, the axis is a grid's.
    /// </summary>
    public bool IsTable => SourceStride == TileSize;

    public required double[] Costs { get; init; }

    public required int[] TargetOffsets { get; init; }

    public required int SourceStride { get; init; }

    /// <summary>At <c>MinimaOffsets[tile] + i</c>: the least cost from source i to that tile.</summary>
    public required double[] TileMinima { get; init; }

    public required int[] MinimaOffsets { get; init; }

    /// <summary>The targets, tile after tile.</summary>
    public required int[] Order { get; init; }

    public required bool IsSymmetric { get; init; }

    public double this[int source, int target] => Costs[TargetOffsets[target] + (source * SourceStride)];

    /// <summary>Room for the costs that <see cref="FromMatrix"/> takes.</summary>
    public static double[] AllocateMatrix(int length) => new double[TileCount(length) * TileSize * length];

    /// <summary>
    /// Evenly spaced points with cost <c>scale · (i − j)²</c>. The cost depends only on i − j, so one table of length
    /// 2p serves all pairs.
    /// </summary>
    public static CostAxis Line(int length, double scale)
    {
        double[] Table(Func<int, double> distance) =>
            [
                .. Enumerable
                    .Range(-length, (2 * length) + Padding)
                    .Select(distance)
                    .Select(steps => scale * steps * steps),
            ];
        return new()
        {
            Costs = Table(targetAhead => targetAhead),
            TargetOffsets = [.. Enumerable.Range(length, length)],
            SourceStride = -1,
            TileMinima = Table(sourceAhead => sourceAhead - Math.Clamp(sourceAhead, 0, TileSize - 1)),
            MinimaOffsets = [.. Enumerable.Range(0, TileCount(length)).Select(tile => length - (tile * TileSize))],
            Order = [.. Enumerable.Range(0, length)],
            IsSymmetric = true,
        };
    }

    /// <summary>
    /// Takes over a matrix that holds the cost from i to j at <c>j · length + i</c>, and rearranges it in place.
    /// </summary>
    public static CostAxis FromMatrix(double[] costs, int length, bool symmetric)
    {
        int[] order = NeighborOrder.Find(costs, length, TileSize);
        int[] offsets = new int[length];
        int tiles = TileCount(length);
        ReorderRows(costs, order);
        double[] minima = new double[(tiles * length) + Padding];
        Parallel.For(
            0,
            tiles,
            () => new double[TileSize * length],
            (tile, _, rows) =>
            {
                Span<double> stored = costs.AsSpan(tile * rows.Length, rows.Length);
                stored.CopyTo(rows);
                int targets = Math.Min(TileSize, length - (tile * TileSize));
                for (int source = 0; source < length; source++)
                {
                    // A last tile that is not full repeats its last target.
                    for (int lane = 0; lane < TileSize; lane++)
                    {
                        stored[(source * TileSize) + lane] = rows[(Math.Min(lane, targets - 1) * length) + source];
                    }

                    minima[(tile * length) + source] = TensorPrimitives.Min<double>(
                        stored.Slice(source * TileSize, TileSize)
                    );
                }

                for (int lane = 0; lane < targets; lane++)
                {
                    offsets[order[(tile * TileSize) + lane]] = (tile * rows.Length) + lane;
                }

                return rows;
            },
            _ => { }
        );

        return new()
        {
            Costs = costs,
            TargetOffsets = offsets,
            SourceStride = TileSize,
            TileMinima = minima,
            MinimaOffsets = [.. Enumerable.Range(0, tiles).Select(tile => tile * length)],
            Order = order,
            IsSymmetric = symmetric,
        };
    }

    public CostAxis Transpose()
    {
        if (IsSymmetric)
        {
            return this;
        }

        double[] costs = AllocateMatrix(Length);
        for (int target = 0; target < Length; target++)
        {
            for (int source = 0; source < Length; source++)
            {
                costs[(source * Length) + target] = this[source, target];
            }
        }

        return FromMatrix(costs, Length, symmetric: false);
    }

    /// <summary>
    /// The sum over all sources of a function of the cost above the target's least, averaged over a few spread-out
    /// targets.
    /// </summary>
    public double TypicalSum(Func<double, double> term)
    {
        int samples = Math.Min(SampledTargets, Length);
        double[] costs = new double[Length];
        double sum = 0;
        for (int sample = 0; sample < samples; sample++)
        {
            int target = Order[(int)((sample + 0.5) * Length / samples)];
            for (int source = 0; source < costs.Length; source++)
            {
                costs[source] = this[source, target];
            }

            double least = TensorPrimitives.Min<double>(costs);
            foreach (double cost in costs)
            {
                sum += term(cost - least);
            }
        }

        return sum / samples;
    }

    private static int TileCount(int length) => (length + TileSize - 1) / TileSize;

    /// <summary>Makes row k what row <c>order[k]</c> was, following each cycle of the permutation.</summary>
    private static void ReorderRows(double[] matrix, int[] order)
    {
        Span<double> Row(int index) => matrix.AsSpan(index * order.Length, order.Length);
        bool[] placed = new bool[order.Length];
        double[] first = new double[order.Length];
        for (int start = 0; start < order.Length; start++)
        {
            Row(start).CopyTo(first);
            for (int row = start; !placed[row]; row = order[row])
            {
                (order[row] == start ? first : Row(order[row])).CopyTo(Row(row));
                placed[row] = true;
            }
        }
    }
}
