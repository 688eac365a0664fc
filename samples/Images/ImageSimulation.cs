namespace Samples;

/// <summary>The paper's synthetic images: a few bright pixels, seen only after a blur and a coarse down-sampling.</summary>
public static class ImageSimulation
{
    public const int Side = 24;
    public const int Sources = 4;

    private const int Block = 4;
    private const int LargestShift = 2;
    private const double SignalToNoise = 3;

    /// <summary>A Gaussian filter of one pixel, then the mean over blocks of 4 × 4: one row for each block.</summary>
    public static float[][] Design(int side)
    {
        double total = Enumerable.Range(-8, 17).Sum(offset => Math.Exp(-offset * offset / 2.0));
        double Spread(int block, int pixel) => Enumerable.Range((block * Block) - pixel, Block).Average(offset => Math.Exp(-offset * offset / 2.0)) / total;
        int blocks = side / Block;
        return Numbers.Make(blocks * blocks, row => Numbers.Make(side * side, pixel => (float)(Spread(row / blocks, pixel / side) * Spread(row % blocks, pixel % side))));
    }

    /// <summary>The first <paramref name="shared"/> pixels are the same in all tasks. Each other one is moved by one or two pixels, differently in each task.</summary>
    public static Trial Draw(int shared, int seed, int tasks = 3, int side = Side)
    {
        var random = new Random(seed);
        double[][] truth = Numbers.Make(tasks, _ => new double[side * side]);
        int[] offsets = [.. Enumerable.Range(-LargestShift, (2 * LargestShift) + 1)];
        int[] shifts = [.. from down in offsets from right in offsets where down != 0 || right != 0 select (down * side) + right];
        for (int source = 0; source < Sources;)
        {
            int center = (random.Next(LargestShift, side - LargestShift) * side) + random.Next(LargestShift, side - LargestShift);
            int[] moves = random.Shuffled(shifts), pixels = Numbers.Make(tasks, task => center + (source < shared ? 0 : moves[task % moves.Length]));
            if (pixels.Where((pixel, task) => truth[task][pixel] != 0).Any())
            {
                continue;
            }

            for (int task = 0; task < tasks; task++)
            {
                truth[task][pixels[task]] = 20 + (10 * random.NextDouble());
            }

            source++;
        }

        return Trial.Observe([.. Enumerable.Repeat(Design(side), tasks)], truth, SignalToNoise, random);
    }
}
