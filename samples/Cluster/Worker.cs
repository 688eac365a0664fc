using System.Net;
using System.Net.Sockets;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Samples;

/// <summary>Keeps one silo in a cluster until the process is stopped.</summary>
internal sealed class Worker(
    Membership membership,
    int port,
    IPAddress? address,
    Action<MultiTaskWorkerOptions> configure
)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(2);

    public void Run()
    {
        membership.CheckRedis();
        CheckPorts();
        while (Serve())
        {
            Console.Error.WriteLine("The list of members has lost this worker, as when Redis restarts. Joining again.");
        }
    }

    /// <summary>True if the silo ended because the list of members no longer has it.</summary>
    private bool Serve()
    {
        using IHost host = membership.CreateWorker(port, address, configure);
        try
        {
            host.Start();
        }
        catch (Exception exception) when (exception is OrleansException or TimeoutException)
        {
            throw new IOException(
                $"This worker could not join: {exception.Message.Split('\n')[0].Trim()} Start the first worker before "
                    + "the others, open their ports, and give all the same options and authority.",
                exception
            );
        }

        SiloAddress own = host.Services.GetRequiredService<ILocalSiloDetails>().SiloAddress;
        Console.WriteLine($"{WorkerProcess.ReadyLine} {own.Endpoint}");
        CancellationToken stopping = host.Services.GetRequiredService<IHostApplicationLifetime>().ApplicationStopping;
        bool isForgotten = false;
        while (!isForgotten && !stopping.WaitHandle.WaitOne(Interval))
        {
            isForgotten = membership.HasForgotten(own);
        }

        // A silo cannot stop until it has written that in the list, so the empty list is set up first.
        if (isForgotten)
        {
            host.Services.GetRequiredService<IMembershipTable>()
                .InitializeMembershipTableAsync(true, CancellationToken.None)
                .GetAwaiter()
                .GetResult();
        }

        host.StopAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();
        return isForgotten;
    }

    /// <summary>Orleans lets a second silo share a port, and then sends it no work.</summary>
    private void CheckPorts()
    {
        foreach (int own in Enumerable.Range(port, 2))
        {
            try
            {
                using var listener = new TcpListener(address ?? IPAddress.Loopback, own);
                listener.Start();
            }
            catch (SocketException exception)
            {
                throw new IOException(
                    $"Port {own} of {address ?? IPAddress.Loopback} cannot be used: {exception.Message}. Give another "
                        + "--port, two above the last worker's, and an --address of this machine.",
                    exception
                );
            }
        }
    }
}
