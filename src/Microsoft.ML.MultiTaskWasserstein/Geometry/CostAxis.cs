namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The costs between the points of one axis. A grid's cost is the sum over its axes, and any other metric is one long
/// axis. The cost from source i to target j is <c>Costs[CostStarts[j] + Positions[i]]</c>. Sources are stored in blocks
/// of neighbours, and each target knows its least cost from every block, so that a search can pass far blocks by.
/// </summary>
internal sealed class CostAxis
{
    public const int BlockSize = 16;

    private const int SampledTargets = 16;

    private CostAxis(double[] costs, int[] costStarts, double[] minima, int[] minimaStarts, int[] order, bool symmetric)
    {
        (Costs, CostStarts, BlockMinima, MinimaStarts, Order) = (costs, costStarts, minima, minimaStarts, order);
        IsSymmetric = symmetric;
        Positions = new int[order.Length];
        for (int position = 0; position < order.Length; position++)
        {
            Positions[order[position]] = position;
        }
    }

    public int Length => Order.Length;

    /// <summary>The number of blocks, rounded up to whole vectors of 4.</summary>
    public int Blocks => BlockCount(Length);

    /// <summary>Padded, so that a whole last block can be read for any target.</summary>
    public double[] Costs { get; }

    public int[] CostStarts { get; }

    /// <summary>At <c>MinimaStarts[j] + block</c>: no cost from that block to target j is lower.</summary>
    public double[] BlockMinima { get; }

    public int[] MinimaStarts { get; }

    /// <summary>The point stored at each position.</summary>
    public int[] Order { get; }

    /// <summary>The position of each point.</summary>
    public int[] Positions { get; }

    public bool IsSymmetric { get; }

    public double this[int source, int target] => Costs[CostStarts[target] + Positions[source]];

    /// <summary>Room for the costs that <see cref="FromMatrix"/> takes.</summary>
    public static double[] AllocateMatrix(int length) => new double[(length * length) + BlockSize];

    /// <summary>Evenly spaced points with cost <c>scale · (i − j)²</c>. All targets read windows of one table, so memory is linear.</summary>
    public static CostAxis Line(int length, double scale)
    {
        double[] costs = new double[(2 * length) + BlockSize];
        for (int index = 0; index < costs.Length; index++)
        {
            double distance = index - (length - 1);
            costs[index] = scale * distance * distance;
        }

        // The least cost from a block depends on the target's place in its own block, and on how many blocks lie between.
        int blocks = BlockCount(length);
        double[] minima = new double[BlockSize * 2 * blocks];
        for (int index = 0; index < minima.Length; index++)
        {
            int place = index / (2 * blocks), first = ((index % (2 * blocks)) - blocks) * BlockSize;
            double distance = Math.Max(0, Math.Max(first - place, place - (first + BlockSize - 1)));
            minima[index] = scale * distance * distance;
        }

        int[] points = [.. Enumerable.Range(0, length)];
        return new(
            costs,
            Array.ConvertAll(points, target => length - 1 - target),
            minima,
            Array.ConvertAll(points, target => (target % BlockSize * 2 * blocks) + blocks - (target / BlockSize)),
            points,
            symmetric: true);
    }

    /// <summary>Takes over a matrix that holds the cost from i to j at <c>j · length + i</c>, and reorders it in place.</summary>
    public static CostAxis FromMatrix(double[] costs, int length, bool symmetric)
    {
        int[] order = NeighborOrder.Find(costs, length, BlockSize);
        int blocks = BlockCount(length);
        double[] minima = new double[length * blocks];
        Array.Fill(minima, double.PositiveInfinity);
        Parallel.For(0, length, () => new double[length], (target, _, original) =>
        {
            Span<double> row = costs.AsSpan(target * length, length);
            row.CopyTo(original);
            for (int position = 0; position < length; position++)
            {
                ref double least = ref minima[(target * blocks) + (position / BlockSize)];
                least = Math.Min(least, row[position] = original[order[position]]);
            }

            return original;
        }, _ => { });

        int[] points = [.. Enumerable.Range(0, length)];
        return new(costs, Array.ConvertAll(points, j => j * length), minima, Array.ConvertAll(points, j => j * blocks), order, symmetric);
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

    /// <summary>The sum over all sources of a function of the cost above the target's least, averaged over a few spread-out targets.</summary>
    public double TypicalSum(Func<double, double> term)
    {
        int samples = Math.Min(SampledTargets, Length);
        double sum = 0;
        for (int sample = 0; sample < samples; sample++)
        {
            int target = Order[(int)((sample + 0.5) * Length / samples)];
            double least = System.Numerics.Tensors.TensorPrimitives.Min<double>(BlockMinima.AsSpan(MinimaStarts[target], Blocks));
            foreach (double cost in Costs.AsSpan(CostStarts[target], Length))
            {
                sum += term(cost - least);
            }
        }

        return sum / samples;
    }

    private static int BlockCount(int length) => (length + (4 * BlockSize) - 1) / (4 * BlockSize) * 4;
}
