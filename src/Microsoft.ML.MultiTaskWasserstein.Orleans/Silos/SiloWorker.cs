using Microsoft.Extensions.Options;
using Microsoft.ML.MultiTaskWasserstein.Protocol;
using static System.FormattableString;

namespace Microsoft.ML.MultiTaskWasserstein.Silos;

/// <summary>What one silo holds and runs for all fits. <see cref="IWorkerGrain"/> describes the calls.</summary>
internal sealed class SiloWorker : IDisposable
{
    private readonly MultiTaskWorkerOptions _options;
    private readonly SemaphoreSlim _cores;
    private readonly Dictionary<string, HeldParcel> _parcels = [];
    private readonly Dictionary<Guid, Fit> _fits = [];
    private readonly object _gate = new();

    public SiloWorker(IOptions<MultiTaskWorkerOptions> options) =>
        (_options, _cores) = (options.Value, new(options.Value.NumberOfThreads));

    private long HeldBytes => _parcels.Values.Sum(parcel => parcel.Bytes + parcel.BuiltBytes);

    public WorkerFacts Join(Guid id) =>
        Locked(() =>
        {
            if (!_fits.TryGetValue(id, out Fit? fit))
            {
                _fits[id] = fit = new(new(_ => Leave(id)));
            }

            fit.Silence.Change(_options.ClientTimeout, Timeout.InfiniteTimeSpan);
            return new WorkerFacts(JobWorker.Version, _options.NumberOfThreads, HeldBytes);
        });

    public int Reserve(Guid id, string hash, long bytes) =>
        Locked(() =>
        {
            Fit fit = FitOf(id);
            if (!_parcels.TryGetValue(hash, out HeldParcel? parcel))
            {
                CheckRoom(
                    bytes > 0 ? bytes : throw new RefusalException("A parcel is empty. Send it again."),
                    fit.Data
                );
                _parcels[hash] = parcel = new(hash, bytes);
            }

            fit.Data ??= parcel;
            parcel.Holders += fit.Parcels.Add(hash) ? 1 : 0;
            return parcel.Count;
        });

    public void Put(Guid id, string hash, int index, byte[] piece)
    {
        lock (_gate)
        {
            ParcelOf(FitOf(id), hash).Put(index, piece);
        }
    }

    public RunningJob Start(Guid id, string dataHash, string jobHash) =>
        Locked(() =>
        {
            Fit fit = FitOf(id);
            if (!fit.Jobs.TryGetValue(jobHash, out RunningJob? running))
            {
                (HeldParcel data, HeldParcel job) = (ParcelOf(fit, dataHash), ParcelOf(fit, jobHash));
                fit.Jobs[jobHash] = running =
                    data.IsComplete && job.IsComplete
                        ? new(
                            () => data.Worker(() => Build(data, fit.Stop.Token), fit.Stop.Token),
                            job,
                            _cores,
                            fit.Stop.Token
                        )
                        : throw new RefusalException("A job was started before all of it had arrived. Send it again.");

                // A job that is told to stop still reads the data until it has.
                data.Holders++;
                running.Result.ContinueWith(_ => Release(dataHash), TaskScheduler.Default);
            }

            return running;
        });

    public RunningJob Find(Guid id, string jobHash) => Locked(() => FitOf(id).Jobs[jobHash]);

    public void Forget(Guid id, string jobHash)
    {
        lock (_gate)
        {
            if (FitOf(id) is var fit && fit.Jobs.Remove(jobHash) && fit.Parcels.Remove(jobHash))
            {
                Release(jobHash);
            }
        }
    }

    public void Leave(Guid id)
    {
        lock (_gate)
        {
            if (_fits.Remove(id, out Fit? fit))
            {
                fit.Silence.Dispose();
                fit.Stop.Cancel();
                Array.ForEach([.. fit.Parcels], Release);
            }
        }
    }

    public void Dispose() => Array.ForEach(Locked(_fits.Keys.ToArray), Leave);

    private JobWorker Build(HeldParcel data, CancellationToken cancellation)
    {
        void Admit(long bytes) =>
            Locked(() =>
            {
                CheckRoom(bytes, data);
                return data.BuiltBytes += bytes;
            });

        try
        {
            return JobWorker.Open(data.Open(), _options.GpuDeviceId, Admit, cancellation);
        }
        catch
        {
            Locked(() => data.BuiltBytes = 0);
            throw;
        }
    }

    /// <summary>
    /// Refuses further bytes for good if they cannot fit beside a fit's own data, and for now if others are in the way.
    /// </summary>
    private void CheckRoom(long bytes, HeldParcel? data)
    {
        double needed = (double)bytes + (data?.Bytes ?? 0) + (data?.BuiltBytes ?? 0);
        if (needed > _options.MaximumBytes)
        {
            throw new UnsuitableSiloException(
                Invariant(
                    $"The fit's data does not fit: it takes at least {needed:F0} bytes, and the silo holds at most "
                ) + Invariant($"{_options.MaximumBytes}. Raise its MaximumBytes, or train on less data.")
            );
        }

        if (bytes > _options.MaximumBytes - HeldBytes)
        {
            throw new FullSiloException("It is full with the data of other fits.");
        }
    }

    private void Release(string hash)
    {
        lock (_gate)
        {
            if (--_parcels[hash].Holders == 0 && _parcels.Remove(hash, out HeldParcel? parcel))
            {
                parcel.Dispose();
            }
        }
    }

    // After either failure a client joins again, and sends what is missing.
    private Fit FitOf(Guid id) =>
        _fits.GetValueOrDefault(id) ?? throw new TimeoutException("The silo has given the fit up.");

    private HeldParcel ParcelOf(Fit fit, string hash) =>
        fit.Parcels.Contains(hash) ? _parcels[hash] : throw new TimeoutException("The silo has dropped the parcel.");

    private T Locked<T>(Func<T> work)
    {
        lock (_gate)
        {
            return work();
        }
    }

    /// <param name="Silence">Ends the fit when its client has been silent for too long.</param>
    private sealed record Fit(Timer Silence)
    {
        public CancellationTokenSource Stop { get; } = new();

        /// <summary>Its first parcel.</summary>
        public HeldParcel? Data { get; set; }

        public HashSet<string> Parcels { get; } = [];

        public Dictionary<string, RunningJob> Jobs { get; } = [];
    }
}
