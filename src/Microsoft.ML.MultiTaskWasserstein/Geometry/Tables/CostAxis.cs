using System.Numerics.Tensors;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Geometry.Tables;

/// <summary>
/// The costs between the points of one axis. A grid's cost is the sum over its axes, and any other metric is one long
/// axis. The cost from origin i to destination j is <c>Costs[DestinationOffsets[j] + i · OriginStride]</c>.
/// Destinations come in tiles of neighbours whose costs from one origin lie side by side, and each tile knows its least
/// cost from every origin.
/// </summary>
internal sealed class CostAxis
{
    /// <summary>One cache line of costs.</summary>
    public const int TileSize = 8;

    /// <summary>Tables have this many entries of padding after their end, so that whole vectors can be read.</summary>
    public const int Padding = 16;

    private const int SampledDestinations = 16;

    private CostAxis() { }

    public int Length => Order.Length;

    public int Tiles => TileCount(Length);

    /// <summary>
    /// Whether every pair's cost is stored, as [tiles, origins, destinations of the tile]. If not, the axis is a
    /// grid's.
    /// </summary>
    public bool IsTable => OriginStride == TileSize;

    public required double[] Costs { get; init; }

    public required int[] DestinationOffsets { get; init; }

    public required int OriginStride { get; init; }

    /// <summary>At <c>MinimaOffsets[tile] + i</c>: the least cost from origin i to that tile.</summary>
    public required double[] TileMinima { get; init; }

    public required int[] MinimaOffsets { get; init; }

    /// <summary>The destinations, tile after tile.</summary>
    public required int[] Order { get; init; }

    public required bool IsSymmetric { get; init; }

    public double this[int origin, int destination] => Costs[DestinationOffsets[destination] + (origin * OriginStride)];

    /// <summary>Allocates the costs that <see cref="FromMatrix"/> takes.</summary>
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
            Costs = Table(destinationAhead => destinationAhead),
            DestinationOffsets = [.. Enumerable.Range(length, length)],
            OriginStride = -1,
            TileMinima = Table(originAhead => originAhead - Math.Clamp(originAhead, 0, TileSize - 1)),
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
                int destinations = Math.Min(TileSize, length - (tile * TileSize));
                for (int origin = 0; origin < length; origin++)
                {
                    // A last tile that is not full repeats its last destination.
                    for (int lane = 0; lane < TileSize; lane++)
                    {
                        stored[(origin * TileSize) + lane] = rows[(Math.Min(lane, destinations - 1) * length) + origin];
                    }

                    minima[(tile * length) + origin] = TensorPrimitives.Min<double>(
                        stored.Slice(origin * TileSize, TileSize)
                    );
                }

                for (int lane = 0; lane < destinations; lane++)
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
            DestinationOffsets = offsets,
            OriginStride = TileSize,
            TileMinima = minima,
            MinimaOffsets = [.. Enumerable.Range(0, tiles).Select(tile => tile * length)],
            Order = order,
            IsSymmetric = symmetric,
        };
    }

    /// <summary>How many indices apart two points can be if they cost no more than so much.</summary>
    public int Reach(double cost) =>
        IsTable || Length == 1 ? Length : (int)Math.Min(Length, Math.Sqrt(cost / this[1, 0]));

    public CostAxis Transpose()
    {
        if (IsSymmetric)
        {
            return this;
        }

        double[] costs = AllocateMatrix(Length);
        for (int destination = 0; destination < Length; destination++)
        {
            for (int origin = 0; origin < Length; origin++)
            {
                costs[(origin * Length) + destination] = this[origin, destination];
            }
        }

        return FromMatrix(costs, Length, symmetric: false);
    }

    /// <summary>
    /// The sum over all origins of a function of the cost above the destination's least, averaged over a few spread-out
    /// destinations.
    /// </summary>
    public double TypicalSum(Func<double, double> term)
    {
        int samples = Math.Min(SampledDestinations, Length);
        double[] costs = new double[Length];
        double sum = 0;
        for (int sample = 0; sample < samples; sample++)
        {
            int destination = Order[(int)((sample + 0.5) * Length / samples)];
            for (int origin = 0; origin < costs.Length; origin++)
            {
                costs[origin] = this[origin, destination];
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
