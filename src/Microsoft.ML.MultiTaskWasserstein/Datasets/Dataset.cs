using Microsoft.ML.MultiTaskWasserstein.Common;
using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Datasets;

/// <summary>The rows of one task. Tasks that have the same rows may share one array of them.</summary>
/// <param name="Rows">Indices into the dataset's features.</param>
/// <param name="Labels">One for each of those rows.</param>
internal sealed record TaskRows(int[] Rows, float[] Labels);

/// <summary>Usable rows as plain data: finite, and of positive weight. Subsets share the features.</summary>
/// <param name="FeatureCount">The length of a row.</param>
/// <param name="Features">Of each row.</param>
/// <param name="Weights">One example weight for each row.</param>
/// <param name="Tasks">The rows and labels of each task.</param>
internal sealed record Dataset(int FeatureCount, FeatureRow[] Features, double[] Weights, TaskRows[] Tasks)
{
    public Dataset Where(Func<int, bool> keepRow)
    {
        // For each distinct array of rows: the places in it that are kept, and the rows at those places.
        var kept = new Dictionary<int[], (int[] Places, int[] Rows)>();
        TaskRows Filter(TaskRows task)
        {
            if (!kept.TryGetValue(task.Rows, out var subset))
            {
                int[] places = [.. Enumerable.Range(0, task.Rows.Length).Where(place => keepRow(task.Rows[place]))];
                kept[task.Rows] = subset = (places, Array.ConvertAll(places, place => task.Rows[place]));
            }

            return new(subset.Rows, Array.ConvertAll(subset.Places, place => task.Labels[place]));
        }

        return this with
        {
            Tasks = Array.ConvertAll(Tasks, Filter),
        };
    }

    /// <summary>The first row of each set of equal ones, with the weight of them all.</summary>
    public Dataset Merge(int[][] copies)
    {
        double[] weights = new double[Weights.Length];
        Array.ForEach(copies, rows => weights[rows[0]] = rows.Sum(row => Weights[row]));
        return Where(row => weights[row] > 0) with { Weights = weights };
    }

    /// <summary>For each task, the score of each of its rows.</summary>
    public double[][] Score(double[][] weights, double[] biases) =>
        [
            .. Tasks.Select(
                (task, index) => Array.ConvertAll(task.Rows, row => biases[index] + Features[row].Dot(weights[index]))
            ),
        ];

    /// <summary>Whether rows that came from elsewhere are as the reader would have made them.</summary>
    public bool IsWellFormed() =>
        FeatureCount is > 0 and <= Limits.Features
        && Tasks.Length is > 0 and <= Limits.Tasks
        && (long)Tasks.Length * FeatureCount <= Limits.Weights
        && Weights.Length == Features.Length
        && Features.All(row => row.IsWellFormed(FeatureCount))
        && Tasks.All(task =>
            task.Rows.Length > 0
            && task.Labels.Length == task.Rows.Length
            && VectorMath.AllFinite(task.Labels)
            && task.Rows.All(row => (uint)row < Weights.Length && Weights[row] > 0 && double.IsFinite(Weights[row]))
        );

    /// <summary>The sum of each task's example weights.</summary>
    public double[] TotalWeights() => Array.ConvertAll(Tasks, task => task.Rows.Sum(row => Weights[row]));

    /// <summary>Whether all tasks have the same features and weights, even if each was given its own copy.</summary>
    public bool HasSharedDesign()
    {
        int[] first = Tasks[0].Rows;
        bool Same(int a, int b) => a == b || (Weights[a] == Weights[b] && Features[a].CompareValues(Features[b]) == 0);
        return Tasks.All(task =>
            task.Rows == first || (task.Rows.Length == first.Length && task.Rows.Zip(first, Same).All(same => same))
        );
    }
}
