namespace Microsoft.ML.MultiTaskWasserstein.Remote;

/// <summary>Sends the jobs of one fit to an executor. The data go once, and each job only says what to do.</summary>
/// <param name="executor">The user's.</param>
/// <param name="data">What all jobs share.</param>
/// <param name="warn">Takes the session's warnings.</param>
internal sealed class RemoteJobs(IJobExecutor executor, SharedData data, Action<string> warn) : IDisposable
{
    private IJobSession? _session;
    private int _warned;

    public TResult[] Run<TJob, TResult>(TJob[] jobs, Action onStep, CancellationToken cancellation)
    {
        _session ??= executor.Open(JobBytes.Write(data));
        IReadOnlyList<JobParcel> results = _session.Run(Array.ConvertAll(jobs, JobBytes.Write), onStep, cancellation);
        foreach (string warning in _session.Warnings.Skip(_warned))
        {
            _warned++;
            warn(warning);
        }

        return [.. results.Select(result => JobBytes.Read<TResult>(result))];
    }

    public void Dispose() => _session?.Dispose();
}
