namespace Samples;

/// <summary>
/// The paper's synthetic images: a few bright pixels, seen only after a blur and a coarse down-sampling.
/// </summary>
public static class ImageSimulation
{
    public const int Side = 24;
    public const int Sources = 4;

    private const int Tasks = 3;
    private const int Block = 4;
    private const int Margin = 2;
    private const int Separation = 6;
    private const double SignalToNoise = 3;

    /// <summary>A Gaussian filter of one pixel, then the mean over blocks of 4 × 4: one row for each block.</summary>
    public static float[][] Design()
    {
        double total = Enumerable.Range(-8, 17).Sum(offset => Math.Exp(-offset * offset / 2.0));
        double Spread(int block, int pixel) =>
            Enumerable.Range((block * Block) - pixel, Block).Average(offset => Math.Exp(-offset * offset / 2.0))
            / total;
        int blocks = Side / Block;
        return Numbers.Make(blocks * blocks, row =>
            Numbers.Make(Side * Side, pixel =>
                (float)(Spread(row / blocks, pixel / Side) * Spread(row % blocks, pixel % Side))
            )
        );
    }

    /// <summary>
    /// The first <paramref name="shared"/> pixels are the same in all tasks. For each other one the tasks take
    /// different corners of a 2 × 2 square, which is the paper's "one or two pixels" as its authors generate them.
    /// </summary>
    public static Trial Draw(int shared, int seed)
    {
        var random = new Random(seed);
        double[][] truth = Numbers.Make(Tasks, _ => new double[Side * Side]);
        int[] corners = [-Side - 1, -Side, -1, 0];
        var centers = new List<(int Row, int Column)>();
        while (centers.Count < Sources)
        {
            int row = random.Next(Margin, Side - Margin);
            int column = random.Next(Margin, Side - Margin);
            int[] moves = random.Shuffled(corners);
            if (centers.Exists(other => double.Hypot(other.Row - row, other.Column - column) <= Separation))
            {
                continue;
            }

            for (int task = 0; task < Tasks; task++)
            {
                truth[task][(row * Side) + column + (centers.Count < shared ? 0 : moves[task])] =
                    20 + (10 * random.NextDouble());
            }

            centers.Add((row, column));
        }

        return Trial.Observe([.. Enumerable.Repeat(Design(), Tasks)], truth, SignalToNoise, random);
    }
}
