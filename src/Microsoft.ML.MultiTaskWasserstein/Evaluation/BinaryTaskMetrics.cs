namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// The binary metrics of one task, with the names and units of ML.NET's own. One whose denominator is 0 is NaN.
/// </summary>
public sealed class BinaryTaskMetrics
{
    private readonly List<(float Score, bool Label, bool Predicted)> _rows = [];
    private double _bits;

    internal BinaryTaskMetrics(string taskName) => TaskName = taskName;

    /// <inheritdoc cref="TaskMetrics.TaskName"/>
    public string TaskName { get; }

    /// <summary>The rows with a score.</summary>
    public long RowCount => _rows.Count;

    /// <summary>The fraction of rows that are predicted right.</summary>
    public double Accuracy => (Count(true, true) + Count(false, false)) / RowCount;

    /// <summary>The fraction of true rows among those predicted true.</summary>
    public double PositivePrecision => Count(true, true) / (Count(true, true) + Count(false, true));

    /// <summary>The fraction of true rows that are predicted true.</summary>
    public double PositiveRecall => Count(true, true) / (Count(true, true) + Count(true, false));

    /// <summary>The harmonic mean of the precision and the recall.</summary>
    public double F1Score => 2 * Count(true, true) / (RowCount + Count(true, true) - Count(false, false));

    /// <summary>The mean of −log₂ of the label's probability.</summary>
    public double LogLoss => _bits / RowCount;

    /// <summary>The chance that a true row has a higher score than a false one. A tie counts half.</summary>
    public double AreaUnderRocCurve
    {
        get
        {
            double falses = 0;
            double pairs = 0;
            foreach (var tied in _rows.GroupBy(row => row.Score).OrderBy(same => same.Key))
            {
                int negativesTied = tied.Count(row => !row.Label);
                pairs += (tied.Count() - negativesTied) * (falses + (negativesTied / 2.0));
                falses += negativesTied;
            }

            return pairs / (falses * (RowCount - falses));
        }
    }

    internal void Add(bool label, float score, double probability, bool predicted)
    {
        if (!float.IsNaN(score))
        {
            _rows.Add((score, label, predicted));
            _bits -= Math.Log2(label ? probability : 1 - probability);
        }
    }

    private double Count(bool label, bool predicted) =>
        _rows.Count(row => row.Label == label && row.Predicted == predicted);
}
