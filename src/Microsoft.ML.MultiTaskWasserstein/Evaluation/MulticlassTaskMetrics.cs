namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The multiclass metrics of one task, with the names and units of ML.NET's own. They are NaN if it has no row that
/// counts.
/// </summary>
public sealed class MulticlassTaskMetrics
{
    /// <summary>ML.NET's floor, which keeps the log-loss finite.</summary>
    private const double LeastProbability = 1e-15;

    private readonly Dictionary<int, (long Rows, long Right)> _classes = [];
    private double _loss;

    internal MulticlassTaskMetrics(string taskName) => TaskName = taskName;

    /// <inheritdoc cref="TaskMetrics.TaskName"/>
    public string TaskName { get; }

    /// <summary>The rows with a label and scores.</summary>
    public long RowCount { get; private set; }

    /// <summary>The fraction of rows that are predicted right.</summary>
    public double MicroAccuracy => (double)_classes.Values.Sum(tally => tally.Right) / RowCount;

    /// <summary>That fraction within each class that the task has, averaged over those classes.</summary>
    public double MacroAccuracy => _classes.Values.Sum(tally => (double)tally.Right / tally.Rows) / _classes.Count;

    /// <summary>The mean of minus the natural logarithm of the label's probability.</summary>
    public double LogLoss => _loss / RowCount;

    internal void Add(float label, float[] probabilities)
    {
        if (float.IsNaN(label) || probabilities.Any(float.IsNaN))
        {
            return;
        }

        int trueClass = (int)label;
        (long rows, long right) = _classes.GetValueOrDefault(trueClass);
        _classes[trueClass] =
            (rows + 1, right + (Array.IndexOf(probabilities, probabilities.Max()) == trueClass ? 1 : 0));
        _loss -= Math.Log(Math.Max(LeastProbability, probabilities[trueClass]));
        RowCount++;
    }
}
