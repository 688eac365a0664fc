using System.Runtime.ExceptionServices;

namespace Microsoft.ML.MultiTaskWasserstein;

/// <summary>Runs <see cref="FoldJob"/>s side by side on this machine, each on one thread.</summary>
internal static class FoldRunner
{
    /// <param name="jobs">Jobs on folds of the same data.</param>
    /// <param name="compute">The device and the threads.</param>
    /// <param name="onFit">Called after each fit, by one thread at a time.</param>
    /// <param name="cancellation">Stops all jobs.</param>
    public static StretchResult[][] Run(FoldJob[] jobs, ComputeContext compute, Action onFit, CancellationToken cancellation)
    {
        var results = new StretchResult[jobs.Length][];
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        Exception? firstFailure = null;
        void CountFit()
        {
            lock (results)
            {
                onFit();
            }
        }

        (compute with { Threads = JobsAtOnce(jobs[0], compute.Threads) }).For(jobs.Length, job =>
        {
            try
            {
                stop.Token.ThrowIfCancellationRequested();
                results[job] = jobs[job].Run(compute with { Threads = 1 }, CountFit, stop.Token);
            }
            catch (Exception exception)
            {
                // The other jobs stop too, and their cancellation must not hide the cause.
                Interlocked.CompareExchange(ref firstFailure, exception, null);
                stop.Cancel();
            }
        });

        cancellation.ThrowIfCancellationRequested();
        if (firstFailure is not null)
        {
            ExceptionDispatchInfo.Throw(firstFailure);
        }

        return results;
    }

    /// <summary>Each job holds its own design and may hold a dense kernel, so memory can be the tighter limit.</summary>
    private static int JobsAtOnce(FoldJob job, int threads)
    {
        Dataset data = job.Training;
        double design = (double)(data.HasSharedDesign() ? 1 : data.Tasks.Length) * data.FeatureCount * PreparedProblem.StoredRows(data);
        double kernel = job.Model.GroundMetric?.Axes.Sum(axis => (double)axis.Costs.Length) ?? 0;
        return (int)Math.Clamp(Limits.AvailableBytes / (16 * (design + kernel)), 1, threads);
    }
}
