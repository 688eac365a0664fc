using Microsoft.ML.MultiTaskWasserstein.Compute;

namespace Microsoft.ML.MultiTaskWasserstein.Solvers.Sampling;

/// <summary>What all chains share, and only read. Its tensors live in the dispose scope that it was made in.</summary>
internal sealed class SourceProblem
{
    public SourceProblem(SourcePrior prior, SourceTask[] tasks, ComputeContext compute)
    {
        (Prior, Tasks, Compute) = (prior, tasks, compute);
        Everywhere = Window.Everywhere(this);
    }

    public SourcePrior Prior { get; }

    public SourceTask[] Tasks { get; }

    public ComputeContext Compute { get; }

    /// <summary>For each extent, the window of all centers.</summary>
    public Window[] Everywhere { get; }

    /// <summary>The scale of the prior on the amplitudes' variance.</summary>
    public double SmallestAmplitudeVariance =>
        SourcePrior.SmallestAmplitude / Math.Max(1, Tasks.Average(task => task.Rows));

    /// <summary>The features that a source has weight on in a task. A constant feature has none.</summary>
    public IEnumerable<int> Covered(Source source, int task) =>
        source.IsIn(task)
            ? Prior
                .Patch(source.Extent, source.Places[task])
                .Where(feature => Tasks[task].Columns.Scales[0][feature] > 0)
            : [];

    /// <summary>That weight, on their unit columns.</summary>
    public double WeightOnEach(Source source, int task) =>
        source.Amplitudes[task] * Tasks[task].Columns.Scales[source.Extent][source.Places[task]];
}
