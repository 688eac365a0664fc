namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The rows of one task. Tasks that have the same rows share one array of them.</summary>
/// <param name="Rows">Indices into the dataset's features.</param>
/// <param name="Labels">One for each of those rows.</param>
internal sealed record TaskRows(int[] Rows, float[] Labels);

/// <summary>Usable rows as plain data: finite, and of positive weight. Subsets share the features.</summary>
/// <param name="Features">One array for each row.</param>
/// <param name="Weights">One example weight for each row.</param>
/// <param name="Tasks">The rows and labels of each task.</param>
internal sealed record Dataset(float[][] Features, double[] Weights, TaskRows[] Tasks)
{
    public int FeatureCount => Features[0].Length;

    public Dataset Where(Func<int, bool> keepRow)
    {
        var kept = new Dictionary<int[], int[]>();
        TaskRows Filter(TaskRows task)
        {
            if (!kept.TryGetValue(task.Rows, out int[]? rows))
            {
                kept[task.Rows] = rows = [.. task.Rows.Where(keepRow)];
            }

            return new(rows, [.. task.Labels.Where((_, index) => keepRow(task.Rows[index]))]);
        }

        return this with { Tasks = Array.ConvertAll(Tasks, Filter) };
    }

    /// <summary>For each task, the score of each of its rows.</summary>
    public double[][] Score(double[][] weights, double[] biases) =>
        [.. Tasks.Select((task, index) => Array.ConvertAll(task.Rows, row => biases[index] + VectorMath.Dot(Features[row], weights[index])))];

    /// <summary>The sum of each task's example weights.</summary>
    public double[] TotalWeights() => Array.ConvertAll(Tasks, task => task.Rows.Sum(row => Weights[row]));

    /// <summary>Whether all tasks have the same features and weights, even if each was given its own copy.</summary>
    public bool HasSharedDesign()
    {
        int[] first = Tasks[0].Rows;
        bool Same(int a, int b) => a == b || (Weights[a] == Weights[b] && Features[a].AsSpan().SequenceEqual(Features[b]));
        return Tasks.All(task => task.Rows == first || (task.Rows.Length == first.Length && task.Rows.Zip(first, Same).All(same => same)));
    }
}
