using Microsoft.ML.MultiTaskWasserstein.Models;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>Where one task has a <see cref="GroupSource"/>, and how strongly.</summary>
public sealed class TaskSource
{
    private readonly ModelRecord.TaskSourceRecord _record;

    internal TaskSource(ModelRecord.TaskSourceRecord record) => _record = record;

    /// <summary>The probability that the task has the source, at any place.</summary>
    public double Probability => _record.Probability;

    /// <summary>Its likeliest place. Null if <see cref="Probability"/> is 0.</summary>
    public int? Feature => _record.Feature;

    /// <summary>Its mean weight when it is at <see cref="Feature"/>, summed over the features that it covers.</summary>
    public double Amplitude => _record.Amplitude;

    /// <summary>
    /// The fewest features that hold its place with a probability of 95%, if the task has it. The likeliest is first.
    /// </summary>
    public IReadOnlyList<int> CredibleNeighborhood => _record.CredibleNeighborhood.AsReadOnly();

    /// <summary>
    /// The features that it covers from <see cref="Feature"/> at its likeliest extent: one, unless it is extended.
    /// </summary>
    public IReadOnlyList<int> Patch => _record.Patch.AsReadOnly();
}
