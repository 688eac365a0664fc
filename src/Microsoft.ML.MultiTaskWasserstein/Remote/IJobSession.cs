namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>The jobs of one fit. Disposing it stops them, and lets go of the data wherever it went.</summary>
public interface IJobSession : IDisposable
{
    /// <summary>What has gone wrong so far without ending the fit. The trainer passes each on to its log.</summary>
    IReadOnlyList<string> Warnings => [];

    /// <summary>Runs jobs in any order and anywhere. A job may be run again, and gives the same result.</summary>
    /// <param name="jobs">Each is for <see cref="JobWorker.Run"/>.</param>
    /// <param name="onStep">To be called once for each step that a job reports, by one thread at a time.</param>
    /// <param name="cancellationToken">Stops all jobs.</param>
    /// <returns>The results, in the jobs' order. The first failure is thrown.</returns>
    IReadOnlyList<JobParcel> Run(IReadOnlyList<JobParcel> jobs, Action onStep, CancellationToken cancellationToken);
}
