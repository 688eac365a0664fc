using Microsoft.ML.MultiTaskWasserstein.Clients;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// Runs a trainer's folds and chains on the silos of an Orleans cluster. Give it as
/// <see cref="MultiTaskOptions.Executor"/>. One can serve any number of fits at once.
/// </summary>
/// <param name="cluster">A connected client of silos that have called <c>AddMultiTaskWorker</c>.</param>
public sealed class OrleansExecutor(IGrainFactory cluster) : IJobExecutor
{
    private readonly IGrainFactory _cluster = cluster ?? throw new ArgumentNullException(nameof(cluster));

    /// <summary>
    /// How long a fit waits while no silo can work for it, before it fails. The default of 3 minutes outlasts the time
    /// that Orleans takes to give dead silos up, even most of them at once.
    /// </summary>
    public TimeSpan SiloTimeout { get; init; } = TimeSpan.FromMinutes(3);

    /// <summary>
    /// Told of each job that has ended, on the fit's own thread: the silo's address, and the time that it took there.
    /// What it throws ends the fit.
    /// </summary>
    public Action<string, TimeSpan>? JobFinished { get; init; }

    /// <summary>The <see cref="JobWorker.Version"/> that the silos must have.</summary>
    internal string Version { get; init; } = JobWorker.Version;

    /// <inheritdoc/>
    public IJobSession Open(JobParcel data)
    {
        ArgumentNullException.ThrowIfNull(data);
        return new ClusterSession(_cluster, this, data);
    }
}
