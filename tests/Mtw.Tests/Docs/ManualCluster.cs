using System.Net;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using StackExchange.Redis;

namespace Mtw.Tests;

/// <summary>The two programs of docs/cluster.md. <see cref="SiloFaultTests"/> runs the client.</summary>
internal static class ManualCluster
{
    public static async Task Worker(string[] args)
    {
        // Arguments: the Redis server, this machine's address, and a port. The next port is for clients.
        int port = int.Parse(args[2], provider: null);
        using IHost host = new HostBuilder()
            .UseOrleans(silo => silo
                .UseRedisClustering(redis => redis.ConfigurationOptions = ConfigurationOptions.Parse(args[0]))
                .ConfigureEndpoints(IPAddress.Parse(args[1]), port, port + 1)
                .AddMultiTaskWorker())
            .Build();
        await host.RunAsync();
    }

    public static async Task Client(string[] args)
    {
        // Arguments: the Redis server, a file that SaveAsBinary wrote, and the model's file.
        using IHost host = new HostBuilder()
            .UseOrleansClient(client => client
                .UseRedisClustering(redis => redis.ConfigurationOptions = ConfigurationOptions.Parse(args[0])))
            .Build();
        await host.StartAsync();

        var ml = new MLContext(seed: 0);
        IDataView data = ml.Data.LoadFromBinary(args[1]);
        var executor = new OrleansExecutor(host.Services.GetRequiredService<IClusterClient>());
        var trainer = ml.Regression.Trainers.Lasso(new LassoOptions { TaskColumnName = "Task", Executor = executor });
        ml.Model.Save(trainer.Fit(data), data.Schema, args[2]);
        await host.StopAsync();
    }
}
