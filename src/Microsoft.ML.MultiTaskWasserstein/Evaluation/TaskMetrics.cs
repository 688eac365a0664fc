namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The regression metrics of one task, or of one output of a task. They are NaN if it has no row that counts.
/// </summary>
public sealed class TaskMetrics
{
    private double _absoluteErrors;
    private double _squaredErrors;
    private double _labelMean;
    private double _labelSquares;

    internal TaskMetrics(string taskName, string? outputName) => (TaskName, OutputName) = (taskName, outputName);

    /// <summary>The task, named as in <see cref="MultiTaskModelParameters.TaskNames"/>.</summary>
    public string TaskName { get; }

    /// <summary>The slot of a vector label beside a task column. Null for any other data.</summary>
    public string? OutputName { get; }

    /// <summary>The rows with a finite label and score.</summary>
    public long RowCount { get; private set; }

    /// <summary>The mean of |score − label|.</summary>
    public double MeanAbsoluteError => _absoluteErrors / RowCount;

    /// <summary>The mean of (score − label)².</summary>
    public double MeanSquaredError => _squaredErrors / RowCount;

    /// <summary>The square root of <see cref="MeanSquaredError"/>.</summary>
    public double RootMeanSquaredError => Math.Sqrt(MeanSquaredError);

    /// <summary>The fraction of the labels' variance that the scores explain. NaN if the labels are constant.</summary>
    public double RSquared => _labelSquares > 0 ? 1 - (_squaredErrors / _labelSquares) : double.NaN;

    internal void Add(double label, double score)
    {
        if (!double.IsFinite(label) || !double.IsFinite(score))
        {
            return;
        }

        // Welford's update, which stays exact for labels far from 0.
        double deviation = label - _labelMean;
        _labelMean += deviation / ++RowCount;
        _labelSquares += deviation * (label - _labelMean);
        _absoluteErrors += Math.Abs(score - label);
        _squaredErrors += (score - label) * (score - label);
    }
}
