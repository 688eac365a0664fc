using Microsoft.ML.MultiTaskWasserstein.Models;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>A source that the tasks have in common, each at its own place near one center.</summary>
public sealed class GroupSource
{
    private readonly ModelRecord.SourceRecord _record;

    internal GroupSource(ModelRecord.SourceRecord record) =>
        (_record, Tasks) = (record, Array.ConvertAll(record.Tasks, task => new TaskSource(task)).AsReadOnly());

    /// <summary>The probability that there is such a source, in at least one task.</summary>
    public double Probability => _record.Probability;

    /// <summary>The feature that is likeliest to be its center.</summary>
    public int Center => _record.Center;

    /// <summary>The source in each task, in the order of <see cref="MultiTaskModelParameters.TaskNames"/>.</summary>
    public IReadOnlyList<TaskSource> Tasks { get; }
}
