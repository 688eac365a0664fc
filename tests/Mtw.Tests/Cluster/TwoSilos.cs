using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Mtw.Tests;

/// <summary>Two one-core silos in processes of their own, and a client of them.</summary>
public sealed class TwoSilos : IDisposable
{
    private readonly Membership _membership;
    private readonly IHost _client;

    public TwoSilos()
        : this(redis: null) { }

    internal TwoSilos(string? redis)
    {
        _membership = new(WorkerProcess.FreePorts(), redis);
        try
        {
            Add(_membership.FirstPort);
            Add(WorkerProcess.FreePorts());
            _client = _membership.Connect();
        }
        catch
        {
            Workers.ForEach(worker => worker.Dispose());
            throw;
        }
    }

    public List<WorkerProcess> Workers { get; } = [];

    public int FirstPort => _membership.FirstPort;

    public IClusterClient Client => _client.Services.GetRequiredService<IClusterClient>();

    /// <summary>The silo of each job that has ended.</summary>
    public ConcurrentQueue<string> Finished { get; } = [];

    public OrleansExecutor Executor => new(Client) { JobFinished = (silo, _) => Finished.Enqueue(silo) };

    public WorkerProcess Add(int port)
    {
        Workers.Add(
            new(Repository.Program("samples/Cluster"), _membership, port, "--threads", "1", "--megabytes", "150")
        );
        return Workers[^1];
    }

    public void Dispose()
    {
        Workers.ForEach(worker => worker.Dispose());
        _client.Dispose();
    }
}
