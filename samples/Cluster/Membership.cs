using System.Net;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Orleans.Configuration;
using StackExchange.Redis;

namespace Samples;

/// <summary>
/// How silos and clients find each other. Each silo takes two ports: its own, and the next for clients.
/// </summary>
/// <param name="FirstPort">Of the silo on this machine that keeps the list of members, if Redis does not.</param>
/// <param name="Redis">The connection string of a Redis server that keeps the list, so that any silo may die.</param>
public sealed record Membership(int FirstPort, string? Redis)
{
    public IHost CreateWorker(int port, IPAddress? address, Action<MultiTaskWorkerOptions> configure) =>
        Quiet(LogLevel.Error)
            .UseOrleans(silo =>
            {
                if (Redis is null)
                {
                    silo.UseDevelopmentClustering(new IPEndPoint(IPAddress.Loopback, FirstPort));
                }
                else
                {
                    silo.UseRedisClustering(options =>
                        options.ConfigurationOptions = ConfigurationOptions.Parse(Redis)
                    );
                }

                silo.AddMultiTaskWorker(configure);
                silo.Configure<EndpointOptions>(endpoints =>
                    (endpoints.AdvertisedIPAddress, endpoints.SiloPort, endpoints.GatewayPort) = (
                        address ?? endpoints.AdvertisedIPAddress,
                        port,
                        port + 1
                    )
                );
            })
            .Build();

    /// <summary>A started host, whose services have the <see cref="IClusterClient"/>.</summary>
    public IHost Connect()
    {
        IHost host = Quiet(LogLevel.None)
            .UseOrleansClient(client =>
            {
                if (Redis is null)
                {
                    client.UseStaticClustering(new IPEndPoint(IPAddress.Loopback, FirstPort + 1));
                }
                else
                {
                    client.UseRedisClustering(options =>
                        options.ConfigurationOptions = ConfigurationOptions.Parse(Redis)
                    );
                }

                client.UseConnectionRetryFilter((_, _) => Task.FromResult(false));
            })
            .Build();
        try
        {
            host.Start();
            return host;
        }
        catch (Exception exception) when (exception is OrleansException or RedisException)
        {
            host.Dispose();
            throw new IOException(
                $"No silo answers: {exception.Message} Start a worker with the same options first.",
                exception
            );
        }
    }

    private static IHostBuilder Quiet(LogLevel level) =>
        new HostBuilder().ConfigureLogging(logging =>
            logging.AddConsole(console => console.LogToStandardErrorThreshold = LogLevel.Trace).SetMinimumLevel(level)
        );
}
