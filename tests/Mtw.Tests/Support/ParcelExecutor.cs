using Microsoft.ML.MultiTaskWasserstein.Remote;

namespace Mtw.Tests;

/// <summary>
/// Runs jobs as another machine would: from their parcels alone, and last job first. It keeps the parcels.
/// </summary>
internal sealed class ParcelExecutor(int? gpuDeviceId = null) : IJobExecutor
{
    public JobParcel? Data { get; private set; }

    public List<JobParcel> Orders { get; } = [];

    public int OpenSessions { get; private set; }

    public FoldJob[] FoldJobs => [.. Orders.Select(order => JobBytes.Read<FoldJob>(order))];

    public FoldData FoldData => (FoldData)JobBytes.Read<SharedData>(Data!);

    public IJobSession Open(JobParcel data)
    {
        OpenSessions++;
        return new Session(this, new(Data = data, gpuDeviceId));
    }

    private sealed class Session(ParcelExecutor owner, JobWorker worker) : IJobSession
    {
        public IReadOnlyList<JobParcel> Run(
            IReadOnlyList<JobParcel> jobs,
            Action onStep,
            CancellationToken cancellationToken
        )
        {
            owner.Orders.AddRange(jobs);
            return [.. jobs.Reverse().Select(job => worker.Run(job, onStep, cancellationToken)).ToArray().Reverse()];
        }

        public void Dispose()
        {
            owner.OpenSessions--;
            worker.Dispose();
        }
    }
}
