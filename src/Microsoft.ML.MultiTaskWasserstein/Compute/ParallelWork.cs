using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// Independent pieces of work, taken one at a time by the calling thread and by helper threads. The caller never waits
/// for a helper to arrive, only for pieces that were begun, so a busy core holds nothing up for long.
/// <para>
/// A solver shares out work every few hundred microseconds, which is too often for the thread pool to wake up. These
/// helpers stay awake that long, and are in <see cref="TorchMode"/> for good.
/// </para>
/// </summary>
internal sealed class ParallelWork
{
    private static readonly TimeSpan Wakefulness = TimeSpan.FromMilliseconds(0.5);
    private static readonly ConcurrentQueue<ParallelWork> Requests = [];
    private static readonly SemaphoreSlim Posted = new(0);
    private static int _helpers;

    private readonly ExecutionContext? _context = ExecutionContext.Capture();
    private readonly FirstFailure _failure = new();
    private readonly int _count;
    private Action<int>? _body;
    private int _next = -1;
    private int _unfinished;

    private ParallelWork(int count, Action<int> body) => (_count, _unfinished, _body) = (count, count, body);

    /// <summary>
    /// Runs all pieces on at most so many threads, and throws the first failure, after which none is begun.
    /// </summary>
    public static void Run(int count, int threads, Action<int> body)
    {
        var work = new ParallelWork(count, body);
        for (int helper = 1; helper < Math.Min(threads, count); helper++)
        {
            if (helper > _helpers && Interlocked.CompareExchange(ref _helpers, helper, helper - 1) == helper - 1)
            {
                new Thread(Help) { IsBackground = true, Name = "MultiTaskWasserstein helper" }.UnsafeStart();
            }

            Requests.Enqueue(work);
            Posted.Release();
        }

        work.TakePieces();
        StayAwakeUntil(() => Volatile.Read(ref work._unfinished) == 0);
        lock (work._failure)
        {
            while (Volatile.Read(ref work._unfinished) > 0)
            {
                Monitor.Wait(work._failure);
            }
        }

        // A request that no helper has answered yet must not keep the work's data alive.
        work._body = null;
        work._failure.ThrowIfFailed();
    }

    private static void Help()
    {
        using var mode = new TorchMode();
        while (true)
        {
            StayAwakeUntil(static () => Posted.CurrentCount > 0);
            Posted.Wait();
            HelpOnce();
        }
    }

    private static void HelpOnce()
    {
        if (Requests.TryDequeue(out ParallelWork? work))
        {
            ExecutionContext.Run(
                work._context ?? ExecutionContext.Capture()!,
                static state => ((ParallelWork)state!).TakePieces(),
                work
            );
        }
    }

    private static void StayAwakeUntil(Func<bool> isDone)
    {
        for (long start = Stopwatch.GetTimestamp(); !isDone() && Stopwatch.GetElapsedTime(start) < Wakefulness;)
        {
            Thread.SpinWait(10);
        }
    }

    private void TakePieces()
    {
        for (int piece; (piece = Interlocked.Increment(ref _next)) < _count;)
        {
            try
            {
                (_failure.HasFailed ? null : _body)?.Invoke(piece);
            }
            catch (Exception exception)
            {
                _failure.Capture(exception);
            }

            if (Interlocked.Decrement(ref _unfinished) == 0)
            {
                lock (_failure)
                {
                    Monitor.Pulse(_failure);
                }
            }
        }
    }
}

/// <summary>
/// Keeps the first exception of work on several threads, so that the later ones it causes cannot hide it.
/// </summary>
internal sealed class FirstFailure
{
    private ExceptionDispatchInfo? _failure;

    public bool HasFailed => _failure is not null;

    public void Capture(Exception exception) =>
        Interlocked.CompareExchange(ref _failure, ExceptionDispatchInfo.Capture(exception), null);

    public void ThrowIfFailed() => _failure?.Throw();
}
