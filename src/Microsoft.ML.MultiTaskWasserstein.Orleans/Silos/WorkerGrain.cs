using Microsoft.Extensions.DependencyInjection;
using Microsoft.ML.MultiTaskWasserstein.Protocol;
using Orleans.Concurrency;

namespace Microsoft.ML.MultiTaskWasserstein.Silos;

/// <summary>Passes calls on to the <see cref="SiloWorker"/>, if it is on the silo that they were meant for.</summary>
[Reentrant, GrainType("multitask-worker")]
internal sealed class WorkerGrain(ILocalSiloDetails silo) : Grain, IWorkerGrain
{
    /// <summary>Well within Orleans's time limit on a call, and short enough for progress to look live.</summary>
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(0.5);

    private SiloWorker? Worker
    {
        get
        {
            // Orleans moves the grain of a dead silo to a living one, which has a worker grain of its own.
            if (this.GetPrimaryKeyString() != silo.SiloAddress.ToParsableString())
            {
                DeactivateOnIdle();
                throw new SiloUnavailableException($"The silo {this.GetPrimaryKeyString()} cannot be reached.");
            }

            return ServiceProvider.GetService<SiloWorker>();
        }
    }

    public Task<WorkerFacts?> Join(Guid fit) => Task.FromResult(Worker?.Join(fit));

    public Task<int> Reserve(Guid fit, string hash, long bytes) => Task.FromResult(Worker!.Reserve(fit, hash, bytes));

    public Task Put(Guid fit, string hash, int index, byte[] piece) =>
        Do(worker => worker.Put(fit, hash, index, piece));

    public async Task<JobStatus> Run(Guid fit, string dataHash, string jobHash)
    {
        RunningJob job = Worker!.Start(fit, dataHash, jobHash);
        bool hasEnded = await Task.WhenAny(job.Result, Task.Delay(LongestWait)) == job.Result;
        if (hasEnded && job.Result.Exception?.InnerException is FullSiloException)
        {
            // The job will be sent again, and must then start afresh.
            Worker.Forget(fit, jobHash);
        }

        return new(job.Steps, hasEnded ? (await job.Result).Pieces.Count : 0, job.Time);
    }

    public async Task<byte[]> Take(Guid fit, string jobHash, int index) =>
        (await Worker!.Find(fit, jobHash).Result).Pieces[index];

    public Task Forget(Guid fit, string jobHash) => Do(worker => worker.Forget(fit, jobHash));

    public Task Leave(Guid fit) => Do(worker => worker.Leave(fit));

    private Task Do(Action<SiloWorker> act)
    {
        act(Worker!);
        return Task.CompletedTask;
    }
}
