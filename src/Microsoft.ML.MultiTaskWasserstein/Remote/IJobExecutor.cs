namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>
/// Runs the independent jobs of a fit, its folds and its chains, somewhere else. It only carries parcels: a
/// <see cref="JobWorker"/> at the other end does the work. The package Microsoft.ML.MultiTaskWasserstein.Orleans has
/// one.
/// </summary>
public interface IJobExecutor
{
    /// <summary>Begins one fit. Several may be open at once.</summary>
    /// <param name="data">What all its jobs share, from which a <see cref="JobWorker"/> is made.</param>
    /// <returns>A session, which the trainer disposes however the fit ends.</returns>
    IJobSession Open(JobParcel data);
}
