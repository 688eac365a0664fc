using System.Diagnostics;
using Microsoft.ML.MultiTaskWasserstein.Protocol;

namespace Microsoft.ML.MultiTaskWasserstein.Silos;

/// <summary>
/// A job that waits for a core and then runs on a thread of its own, so that Orleans's threads stay free.
/// </summary>
internal sealed class RunningJob
{
    public RunningJob(Func<JobWorker> data, HeldParcel job, SemaphoreSlim cores, CancellationToken cancellation) =>
        Result = Task.Run(() => Run(data, job, cores, cancellation), CancellationToken.None);

    public Task<JobParcel> Result { get; }

    public int Steps { get; private set; }

    public TimeSpan Time { get; private set; }

    private async Task<JobParcel> Run(
        Func<JobWorker> data,
        HeldParcel job,
        SemaphoreSlim cores,
        CancellationToken cancellation
    )
    {
        await cores.WaitAsync(cancellation);
        long start = Stopwatch.GetTimestamp();
        try
        {
            return await Task.Factory.StartNew(
                () => data().Run(job.Open(), () => Steps++, cancellation),
                cancellation,
                TaskCreationOptions.LongRunning,
                TaskScheduler.Default
            );
        }
        catch (Exception exception)
            when (exception is not (OperationCanceledException or FullSiloException or UnsuitableSiloException))
        {
            // Only text goes back, so that the client need not know the exception's type.
            throw new RefusalException($"{exception.GetType().Name}: {exception.Message}");
        }
        finally
        {
            Time = Stopwatch.GetElapsedTime(start);
            cores.Release();
        }
    }
}
