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
    /// <summary>The hash in which Orleans keeps the members of a cluster with the default names.</summary>
    private const string MembersKey = "default/members/default";

    private ConnectionMultiplexer? _redis;

    /// <summary>Null for connections in the clear, which anyone may make.</summary>
    public ClusterCertificates? Certificates { get; init; }

    public void CheckRedis()
    {
        try
        {
            _redis ??= Redis is null ? null : ConnectionMultiplexer.Connect(Redis);
        }
        catch (RedisException exception)
        {
            throw new IOException(
                $"Redis does not answer at {string.Join(", ", ConfigurationOptions.Parse(Redis!).EndPoints)}. Start it,"
                    + " or correct --redis.",
                exception
            );
        }
    }

    /// <summary>Whether Redis answers and does not list a silo.</summary>
    public bool HasForgotten(SiloAddress silo)
    {
        try
        {
            return _redis?.GetDatabase().HashExists(MembersKey, silo.ToString()) == false;
        }
        catch (Exception exception) when (exception is RedisException or TimeoutException)
        {
            return false;
        }
    }

    public IHost CreateWorker(int port, IPAddress? address, Action<MultiTaskWorkerOptions> configure) =>
        Quiet()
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

                if (Certificates is not null)
                {
                    silo.UseTls(Certificates.Load());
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
        CheckRedis();
        IHost host = Quiet()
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

                if (Certificates is not null)
                {
                    client.UseTls(Certificates.Load());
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
                $"No silo answers: {exception.Message.Split('\n')[0].Trim()} Start a worker with the same options and "
                    + "authority first.",
                exception
            );
        }
    }

    /// <summary>Orleans logs each retry at length, so only what ends a silo is shown.</summary>
    private static IHostBuilder Quiet() =>
        new HostBuilder().ConfigureLogging(logging =>
            logging
                .AddConsole(console => console.LogToStandardErrorThreshold = LogLevel.Trace)
                .SetMinimumLevel(LogLevel.Critical)
        );
}
