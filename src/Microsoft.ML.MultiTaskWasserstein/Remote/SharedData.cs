using System.Text.Json.Serialization;
using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Remote;

/// <summary>What all jobs of one fit have in common. Each kind of job is one subclass.</summary>
/// <param name="Rows">The rows. They travel first, so that a geometry of another size is never built.</param>
/// <param name="OnTensors">Whether the CPU's loops are off.</param>
internal abstract record SharedData([property: JsonPropertyOrder(-1)] Dataset Rows, bool OnTensors)
{
    /// <summary>Checks the data, since the loops that read it trust its sizes and indices.</summary>
    public abstract IJobRunner Open(ComputeContext compute);
}

/// <summary>Runs one kind of job on its <see cref="SharedData"/>.</summary>
internal interface IJobRunner : IDisposable
{
    JobParcel Run(JobParcel job, Action onStep, CancellationToken cancellation);
}
