using Microsoft.ML.MultiTaskWasserstein.Compute;
using Microsoft.ML.MultiTaskWasserstein.Preprocessing;

namespace Microsoft.ML.MultiTaskWasserstein.Selection;

/// <summary>Runs jobs side by side in this process, each on one thread.</summary>
/// <param name="all">The design of all rows, which serves unless the folds have merged some.</param>
/// <param name="compute">The device and the threads.</param>
internal sealed class LocalFoldExecutor(DesignStore all, ComputeContext compute) : IFoldExecutor, IDisposable
{
    private DesignStore? _merged;

    public void Dispose() => _merged?.Dispose();

    public SegmentResult[][] Run(IReadOnlyList<FoldJob> jobs, Action onFit, CancellationToken cancellation)
    {
        var results = new SegmentResult[jobs.Count][];
        DesignStore store = ReferenceEquals(jobs[0].Split.Data, all.Data) ? all : _merged ??= new(jobs[0].Split.Data);
        var failure = new FirstFailure();
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        void CountFit()
        {
            lock (results)
            {
                onFit();
            }
        }

        (compute with { Threads = JobsAtOnce(jobs[0]) }).For(jobs.Count, job =>
        {
            try
            {
                stop.Token.ThrowIfCancellationRequested();
                results[job] = jobs[job].Run(store, compute with { Threads = 1 }, CountFit, stop.Token);
            }
            catch (Exception exception)
            {
                failure.Capture(exception);
                stop.Cancel();
            }
        });

        cancellation.ThrowIfCancellationRequested();
        failure.ThrowIfFailed();
        return results;
    }

    /// <summary>
    /// Each job holds its own design and kernel, and as much again in scratch, so memory can be the tighter limit.
    /// </summary>
    public int JobsAtOnce(FoldJob job)
    {
        double bytes =
            new DesignPlan(job.Split.Data, job.Model.PreparationFor(job.Segments[0].Penalties[0])).Bytes
            + ((double)sizeof(double) * job.Model.Family.StoredEntries);
        return (int)Math.Clamp(compute.AvailableBytes / (2 * bytes), 1, compute.Threads);
    }
}
