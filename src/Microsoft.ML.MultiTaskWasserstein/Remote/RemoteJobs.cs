namespace Microsoft.ML.MultiTaskWasserstein.Remote;

/// <summary>Sends the jobs of one fit to an executor. The data go once, and each job only says what to do.</summary>
/// <param name="executor">The user's.</param>
/// <param name="data">What all jobs share.</param>
internal sealed class RemoteJobs(IJobExecutor executor, SharedData data) : IDisposable
{
    private IJobSession? _session;

    public TResult[] Run<TJob, TResult>(TJob[] jobs, Action onStep, CancellationToken cancellation)
    {
        _session ??= executor.Open(JobBytes.Write(data));
        return
        [
            .. _session
                .Run(Array.ConvertAll(jobs, JobBytes.Write), onStep, cancellation)
                .Select(JobBytes.Read<TResult>),
        ];
    }

    public void Dispose() => _session?.Dispose();
}
