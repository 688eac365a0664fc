namespace Samples;

/// <summary>The paper's synthetic images: a few bright pixels, seen only after a blur and a coarse down-sampling.</summary>
public static class ImageSimulation
{
    public const int Side = 24;
    public const int Sources = 4;

    private const int Block = 4;
    private const double SignalToNoise = 3;

    /// <summary>A Gaussian filter of one pixel, then the mean over blocks of 4 × 4: one row for each block.</summary>
    public static float[][] Design(int side)
    {
        double total = Enumerable.Range(-8, 17).Sum(offset => Math.Exp(-offset * offset / 2.0));
        double Spread(int block, int pixel) => Enumerable.Range((block * Block) - pixel, Block).Average(offset => Math.Exp(-offset * offset / 2.0)) / total;
        int blocks = side / Block;
        return Numbers.Make(blocks * blocks, row => Numbers.Make(side * side, pixel => (float)(Spread(row / blocks, pixel / side) * Spread(row % blocks, pixel % side))));
    }

    /// <summary>The first <paramref name="shared"/> pixels are the same in all tasks. Each other one is moved differently in each task.</summary>
    public static Trial Draw(SourceLayout layout, int shared, int seed, int tasks = 3, int side = Side)
    {
        var random = new Random(seed);
        double[][] truth = Numbers.Make(tasks, _ => new double[side * side]);
        int[] shifts = Array.ConvertAll(layout.Moves, move => (move.Down * side) + move.Right);
        var centers = new List<(int Row, int Column)>();
        while (centers.Count < Sources)
        {
            int row = random.Next(SourceLayout.Margin, side - SourceLayout.Margin), column = random.Next(SourceLayout.Margin, side - SourceLayout.Margin);
            int[] moves = random.Shuffled(shifts), pixels = Numbers.Make(tasks, task => (row * side) + column + (centers.Count < shared ? 0 : moves[task % moves.Length]));
            bool crowded = layout.Separation > 0 && centers.Exists(other => double.Hypot(other.Row - row, other.Column - column) <= layout.Separation);
            if (crowded || pixels.Where((pixel, task) => truth[task][pixel] != 0).Any())
            {
                continue;
            }

            for (int task = 0; task < tasks; task++)
            {
                truth[task][pixels[task]] = 20 + (10 * random.NextDouble());
            }

            centers.Add((row, column));
        }

        return Trial.Observe([.. Enumerable.Repeat(Design(side), tasks)], truth, SignalToNoise, random);
    }
}
