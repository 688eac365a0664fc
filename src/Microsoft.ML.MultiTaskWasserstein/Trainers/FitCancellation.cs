using Microsoft.ML.MultiTaskWasserstein.Reading;
using Microsoft.ML.Runtime;

namespace Microsoft.ML.MultiTaskWasserstein.Trainers;

/// <summary>
/// Cancels a fit through the user's token or through ML.NET, which only sets a flag that must be watched.
/// </summary>
internal static class FitCancellation
{
    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(20);

    public static T Run<T>(IHost host, Func<CancellationToken, T> work, CancellationToken given)
    {
        using var source = CancellationTokenSource.CreateLinkedTokenSource(given);
        using var finished = new ManualResetEventSlim();

        // A timer would wait for the thread pool, which fits that run side by side can fill.
        var watcher = new Thread(() =>
        {
            while (!HostAccess.IsCanceled(host))
            {
                if (finished.Wait(Interval))
                {
                    return;
                }
            }

            source.Cancel();
        })
        {
            IsBackground = true,
        };
        void ThrowIfCanceled()
        {
            given.ThrowIfCancellationRequested();
            if (HostAccess.IsCanceled(host))
            {
                throw new OperationCanceledException("Training was canceled through its MLContext.");
            }
        }

        ThrowIfCanceled();
        watcher.Start();
        try
        {
            return work(source.Token);
        }
        catch (OperationCanceledException)
        {
            ThrowIfCanceled();
            throw;
        }
        finally
        {
            finished.Set();
            watcher.Join();
        }
    }
}
