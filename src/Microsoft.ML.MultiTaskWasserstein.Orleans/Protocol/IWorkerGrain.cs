namespace Microsoft.ML.MultiTaskWasserstein.Protocol;

/// <summary>
/// One silo's worker, whose key is that silo's address. Every call is short and small, whatever the size of the data or
/// the length of a job, and may be repeated. A fit is known by an id that its client made up, and a parcel by its hash.
/// </summary>
[Alias("MultiTaskWasserstein.Worker")]
internal interface IWorkerGrain : IGrainWithStringKey
{
    /// <summary>Begins a fit here, or says that it is still alive. Null if the silo is no worker.</summary>
    [Alias(nameof(Join))]
    Task<WorkerFacts?> Join(Guid fit);

    /// <summary>Holds a parcel for a fit, and returns how many of its pieces are already here.</summary>
    [Alias(nameof(Reserve))]
    Task<int> Reserve(Guid fit, string hash, long bytes);

    [Alias(nameof(Put))]
    Task Put(Guid fit, string hash, int index, [Immutable] byte[] piece);

    /// <summary>Starts a job unless it has been started, and waits a moment for it to end.</summary>
    [Alias(nameof(Run))]
    Task<JobStatus> Run(Guid fit, string dataHash, string jobHash);

    /// <summary>A piece of a job's result.</summary>
    [Alias(nameof(Take))]
    Task<byte[]> Take(Guid fit, string jobHash, int index);

    /// <summary>Drops a job and its result.</summary>
    [Alias(nameof(Forget))]
    Task Forget(Guid fit, string jobHash);

    /// <summary>Stops a fit's jobs, and drops what no other fit holds.</summary>
    [Alias(nameof(Leave))]
    Task Leave(Guid fit);
}

/// <param name="Version">The silo's <see cref="JobWorker.Version"/>.</param>
/// <param name="Threads">How many jobs it runs at once.</param>
/// <param name="HeldBytes">Of the parcels of all fits, and of what was built from them.</param>
[GenerateSerializer, Immutable, Alias("MultiTaskWasserstein.WorkerFacts")]
internal sealed record WorkerFacts(string Version, int Threads, long HeldBytes);

/// <param name="Steps">How many the job has reported.</param>
/// <param name="ResultPieces">0 until it has succeeded.</param>
/// <param name="Time">How long it took then.</param>
[GenerateSerializer, Immutable, Alias("MultiTaskWasserstein.JobStatus")]
internal sealed record JobStatus(int Steps, int ResultPieces, TimeSpan Time);

/// <summary>The silo has refused a parcel, or a job has failed. Trying again would end the same way.</summary>
[GenerateSerializer, Alias("MultiTaskWasserstein.Refusal")]
internal sealed class RefusalException(string message) : Exception(message);

/// <summary>The silo can never work for this fit, though another may.</summary>
[GenerateSerializer, Alias("MultiTaskWasserstein.Unsuitable")]
internal sealed class UnsuitableSiloException(string message) : Exception(message);

/// <summary>Other work holds the memory that is needed. Trying again later will do.</summary>
[GenerateSerializer, Alias("MultiTaskWasserstein.Full")]
internal sealed class FullSiloException(string message) : Exception(message);
