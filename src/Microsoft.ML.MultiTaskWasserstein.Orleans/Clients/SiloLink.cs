using Microsoft.ML.MultiTaskWasserstein.Protocol;
using Orleans.Runtime.Placement;

namespace Microsoft.ML.MultiTaskWasserstein.Clients;

/// <summary>One fit's calls to one silo.</summary>
internal sealed class SiloLink(IGrainFactory cluster, SiloAddress address, Guid fit)
{
    /// <summary>
    /// Orleans waits 30 s for the answer of a silo that has died. A call that was cut off sooner only costs a retry.
    /// </summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(15);

    public string Name { get; } = address.Endpoint.ToString();

    public Task<WorkerFacts?> Join(CancellationToken cancellation) => Call(grain => grain.Join(fit), cancellation);

    public async Task Leave() => await Send(grain => grain.Leave(fit), CancellationToken.None);

    /// <summary>Sends the pieces that the silo does not have.</summary>
    public async Task Upload(JobParcel parcel, string hash, Action onPiece, CancellationToken cancellation)
    {
        long bytes = parcel.Pieces.Sum(piece => (long)piece.Length);
        for (
            int index = await Call(grain => grain.Reserve(fit, hash, bytes), cancellation);
            index < parcel.Pieces.Count;
            index++
        )
        {
            await Send(grain => grain.Put(fit, hash, index, parcel.Pieces[index]), cancellation);
            onPiece();
        }
    }

    /// <summary>Runs a job on data that the silo has, and reports the number of its steps as that grows.</summary>
    public async Task<(JobParcel Result, TimeSpan Time)> Run(
        string dataHash,
        JobParcel job,
        string hash,
        Action<int> onSteps,
        CancellationToken cancellation
    )
    {
        await Upload(job, hash, () => onSteps(0), cancellation);
        JobStatus status;
        do
        {
            status = await Call(grain => grain.Run(fit, dataHash, hash), cancellation);
            onSteps(status.Steps);
        } while (status.ResultPieces == 0);

        List<byte[]> pieces = [];
        while (pieces.Count < status.ResultPieces)
        {
            pieces.Add(await Call(grain => grain.Take(fit, hash, pieces.Count), cancellation));
        }

        await Send(grain => grain.Forget(fit, hash), cancellation);
        return (new(pieces), status.Time);
    }

    private Task<T> Call<T>(Func<IWorkerGrain, Task<T>> call, CancellationToken cancellation) =>
        call(Grain()).WaitAsync(Patience, cancellation);

    private Task Send(Func<IWorkerGrain, Task> call, CancellationToken cancellation) =>
        call(Grain()).WaitAsync(Patience, cancellation);

    /// <summary>The hint makes Orleans place the grain on its own silo.</summary>
    private IWorkerGrain Grain()
    {
        RequestContext.Set(IPlacementDirector.PlacementHintKey, address);
        return cluster.GetGrain<IWorkerGrain>(address.ToParsableString());
    }
}
