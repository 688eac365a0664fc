namespace Microsoft.ML.MultiTaskWasserstein.Tool;

/// <summary>Random draws and small array helpers for simulations.</summary>
internal static class Numbers
{
    /// <summary>A standard normal value, by the Box-Muller transform.</summary>
    public static double NextGaussian(this Random random) =>
        Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(Math.Tau * random.NextDouble());

    public static T[] Shuffled<T>(this Random random, IEnumerable<T> items)
    {
        T[] array = [.. items];
        random.Shuffle(array);
        return array;
    }

    public static T[] Make<T>(int count, Func<int, T> make) => [.. Enumerable.Range(0, count).Select(make)];

    /// <summary>Values from the first to the last, evenly spaced on a log scale.</summary>
    public static double[] Geometric(double first, double last, int count) =>
        Make(count, step => first * Math.Pow(last / first, step / (count - 1.0)));

    public static T[,] ToMatrix<T>(T[][] rows)
    {
        var matrix = new T[rows.Length, rows[0].Length];
        for (int cell = 0; cell < matrix.Length; cell++)
        {
            (int row, int column) = Math.DivRem(cell, rows[0].Length);
            matrix[row, column] = rows[row][column];
        }

        return matrix;
    }

    public static double[] Multiply(float[][] design, IReadOnlyList<double> weights)
    {
        int[] support = [.. Enumerable.Range(0, weights.Count).Where(feature => weights[feature] != 0)];
        return Array.ConvertAll(design, row => support.Sum(feature => row[feature] * weights[feature]));
    }

    public static double RootMeanSquare(IEnumerable<double> values) =>
        Math.Sqrt(values.Average(value => value * value));

    /// <summary>The design with each column divided by its root mean square.</summary>
    public static float[][] WithUnitColumns(float[][] design)
    {
        double[] sizes = Make(design[0].Length, column => RootMeanSquare(design.Select(row => (double)row[column])));
        return Array.ConvertAll(design, row =>
            Make(row.Length, column => sizes[column] > 0 ? (float)(row[column] / sizes[column]) : 0)
        );
    }
}
