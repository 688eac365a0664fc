using System.Collections.Concurrent;
using System.Diagnostics;
using System.Threading.Channels;
using Microsoft.ML.MultiTaskWasserstein.Protocol;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Clients;

/// <summary>
/// One fit on a cluster. Its jobs wait in a channel, from which every silo that Orleans counts as alive takes as many
/// as it has threads. A job whose silo is lost goes back into the channel. A silo that is full is tried again,
/// and one that can never take the fit is left out.
/// </summary>
internal sealed class ClusterSession : IJobSession
{
    /// <summary>A job that so many silos have died under is taken to be the cause.</summary>
    private const int MostLosses = 3;

    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);

    private readonly Guid _id = Guid.NewGuid();
    private readonly Channel<PendingJob> _waiting = Channel.CreateUnbounded<PendingJob>();
    private readonly ConcurrentDictionary<SiloAddress, Task> _silos = [];
    private readonly ConcurrentDictionary<SiloAddress, string> _leftOut = [];
    private readonly ConcurrentQueue<string> _warnings = [];
    private readonly CancellationTokenSource _stop = new();
    private readonly TaskCompletionSource _failure = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly IGrainFactory _cluster;
    private readonly OrleansExecutor _settings;
    private readonly JobParcel _data;
    private readonly string _dataHash;

    // When a silo last did something for this fit, and why the last one to fail did.
    private long _lastWork;
    private string _lastTrouble = "The cluster has none that is alive.";

    public ClusterSession(IGrainFactory cluster, OrleansExecutor settings, JobParcel data)
    {
        (_cluster, _settings, _data, _dataHash) = (cluster, settings, data, ParcelHash.Of(data.Pieces));
        _ = Task.Run(FollowMembership);
    }

    public IReadOnlyList<string> Warnings => [.. _warnings];

    public IReadOnlyList<JobParcel> Run(
        IReadOnlyList<JobParcel> jobs,
        Action onStep,
        CancellationToken cancellationToken
    )
    {
        // Handlers run on this thread, where one that blocks or throws harms no silo's link.
        var events = new ConcurrentQueue<Action>();
        void OnFinished(string silo, TimeSpan time) => events.Enqueue(() => _settings.JobFinished?.Invoke(silo, time));
        PendingJob[] all = [.. jobs.Select(job => new PendingJob(job, () => events.Enqueue(onStep), OnFinished))];
        Array.ForEach(all, job => _waiting.Writer.TryWrite(job));
        Task<JobParcel[]> results = Task.WhenAll(all.Select(job => job.Result));
        NoteWork();
        for (bool hasEnded = false; !hasEnded;)
        {
            hasEnded = Task.WaitAny([results, _failure.Task], 100, cancellationToken) >= 0;
            while (events.TryDequeue(out Action? handle))
            {
                handle();
            }

            if (!results.IsCompleted && Stopwatch.GetElapsedTime(Volatile.Read(ref _lastWork)) > _settings.SiloTimeout)
            {
                Fail(
                    Invariant(
                        $"No silo has worked for this fit in {_settings.SiloTimeout.TotalSeconds} s. {_lastTrouble} "
                    ) + "Start a silo with AddMultiTaskWorker, or set Executor to null to train in this process."
                );
            }
        }

        return results.IsCompleted ? results.Result : throw _failure.Task.Exception!.InnerException!;
    }

    /// <summary>A silo that does not answer now drops the data by itself later.</summary>
    public void Dispose()
    {
        _stop.Cancel();
        Task.WaitAll([.. _silos.Values], 2 * Interval);
    }

    private void NoteWork() => Volatile.Write(ref _lastWork, Stopwatch.GetTimestamp());

    private void Fail(string message) => _failure.TrySetException(new InvalidOperationException(message));

    private async Task FollowMembership()
    {
        // The list is asked for on the side, since the silos that are known can work while it is not to be had.
        (SiloAddress[] alive, Task<SiloAddress[]?> asked) = ([], AskWhoIsAlive());
        while (!_stop.IsCancellationRequested)
        {
            Task pause = Task.Delay(Interval);
            bool isAnswered = await Task.WhenAny(asked, pause) == asked;
            alive = (isAnswered ? await asked : null) ?? alive;
            if (alive.Length > 0 && alive.All(_leftOut.ContainsKey))
            {
                Fail(
                    "No silo can work for this fit. "
                        + $"{string.Join(' ', alive.Select(address => _leftOut[address]).Take(3))}"
                );
            }

            foreach (
                SiloAddress address in alive.Where(known =>
                    _silos.GetValueOrDefault(known) is not { IsCompleted: false } && !_leftOut.ContainsKey(known)
                )
            )
            {
                _silos[address] = Employ(address);
            }

            await pause;
            asked = isAnswered && !_stop.IsCancellationRequested ? AskWhoIsAlive() : asked;
        }
    }

    private async Task<SiloAddress[]?> AskWhoIsAlive()
    {
        try
        {
            return [.. (await _cluster.GetGrain<IManagementGrain>(0).GetHosts(onlyActive: true)).Keys];
        }
        catch (Exception exception)
        {
            _lastTrouble = $"The cluster does not answer: {exception.Message}";
            return null;
        }
    }

    /// <summary>Keeps one silo at work until it fails or the fit ends.</summary>
    private async Task Employ(SiloAddress address)
    {
        var link = new SiloLink(_cluster, address, _id);
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(_stop.Token);
        List<Task> parts = [];
        var load = new Load();
        try
        {
            WorkerFacts facts = await link.Join(stop.Token) ?? throw new InvalidOperationException("It is no worker.");
            if (facts.Version != _settings.Version)
            {
                throw new UnsuitableSiloException(
                    $"It has version {facts.Version} of the library, and this program has {_settings.Version}. "
                        + "Build both from the same source."
                );
            }

            parts.Add(StayInTouch(link, stop.Token));
            await link.Upload(_data, _dataHash, NoteWork, stop.Token);
            parts.AddRange(Enumerable.Range(0, facts.Threads).Select(_ => TakeJobs(address, link, load, stop.Token)));
            await await Task.WhenAny(parts);
        }
        catch (UnsuitableSiloException reason)
        {
            load.IsLeaving = true;
            _warnings.Enqueue(_leftOut[address] = $"The silo {link.Name} was left out. {reason.Message}");
        }
        catch (FullSiloException)
        {
            // Waiting for other fits is not a lack of silos.
            load.IsLeaving = true;
            NoteWork();
        }
        catch (RefusalException refusal)
        {
            Fail($"The silo {link.Name} could not work for this fit. {refusal.Message}");
        }
        catch (Exception exception)
        {
            _lastTrouble = $"The last to be tried was {link.Name}: {exception.Message}";
        }

        await stop.CancelAsync();
        await Task.WhenAll([.. parts, link.Leave()]).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private static async Task StayInTouch(SiloLink link, CancellationToken stop)
    {
        while (true)
        {
            await Task.Delay(Interval, stop);
            await link.Join(stop);
        }
    }

    private async Task TakeJobs(SiloAddress address, SiloLink link, Load load, CancellationToken stop)
    {
        while (true)
        {
            PendingJob job = await _waiting.Reader.ReadAsync(stop);
            Interlocked.Increment(ref load.Jobs);
            try
            {
                void OnAnswer(int steps)
                {
                    NoteWork();
                    job.Reach(steps);
                }

                (JobParcel result, TimeSpan time) = await link.Run(_dataHash, job.Parcel, job.Hash, OnAnswer, stop);
                Interlocked.Decrement(ref load.Jobs);
                job.Finish(result, link.Name, time);
            }
            catch (FullSiloException)
            {
                // A fit with nothing running gives up its data there, or two fits could wait for each other's memory.
                _waiting.Writer.TryWrite(job);
                if (Interlocked.Decrement(ref load.Jobs) == 0)
                {
                    throw;
                }

                await Task.Delay(Interval, stop);
            }
            catch (Exception exception) when (exception is not RefusalException)
            {
                if (exception is not UnsuitableSiloException && !load.IsLeaving && job.LoseOn(address) == MostLosses)
                {
                    Fail(
                        Invariant(
                            $"{MostLosses} silos were lost while they ran the same job, the last being {link.Name}. "
                        )
                            + "It may need more memory than they have: lower their NumberOfThreads, or train on "
                            + "less data."
                    );
                }

                _waiting.Writer.TryWrite(job);
                throw;
            }
        }
    }

    /// <summary>
    /// The jobs of this fit that one silo has, and whether they are being taken from it though it is alive.
    /// </summary>
    private sealed class Load
    {
        public int Jobs;

        public bool IsLeaving { get; set; }
    }
}
