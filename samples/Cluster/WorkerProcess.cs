using System.Diagnostics;
using System.Net;
using System.Net.Sockets;

namespace Samples;

/// <summary>
/// This sample's worker as a process of its own on loopback, for tests and benchmarks. Disposing kills it.
/// </summary>
public sealed class WorkerProcess : IDisposable
{
    public const string ReadyLine = "Ready on";

    private readonly Process _process;

    /// <summary>Returns once the silo has joined.</summary>
    /// <param name="program">The sample's dll.</param>
    /// <param name="membership">The cluster.</param>
    /// <param name="port">The first of its two.</param>
    /// <param name="arguments">Further options.</param>
    public WorkerProcess(string program, Membership membership, int port, params string[] arguments)
    {
        string[] cluster = membership.Redis is { } redis
            ? ["--redis", redis]
            : ["--first-port", $"{membership.FirstPort}"];
        string[] tls = membership.Certificates is { } own
            ? ["--certificate", own.CertificatePath, "--authority", own.AuthorityPath]
            : [];
        Name = $"{IPAddress.Loopback}:{port}";
        _process = Process.Start(
            new ProcessStartInfo("dotnet", [program, "worker", "--port", $"{port}", .. cluster, .. tls, .. arguments])
            {
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            }
        )!;
        Task<string> errors = _process.StandardError.ReadToEndAsync();
        if (_process.StandardOutput.ReadLine() != $"{ReadyLine} {Name}")
        {
            Dispose();
            throw new IOException($"The worker did not start: {errors.Result}");
        }
    }

    public string Name { get; }

    /// <summary>Waits until the worker has joined once more.</summary>
    public async Task<bool> HasJoinedAgain() => await _process.StandardOutput.ReadLineAsync() == $"{ReadyLine} {Name}";

    /// <summary>A port of loopback that is free, as is the next. It is below those that the system hands out.</summary>
    public static int FreePorts()
    {
        while (true)
        {
            int port = 2 * Random.Shared.Next(7000, 14_000);
            using TcpListener first = new(IPAddress.Loopback, port),
                second = new(IPAddress.Loopback, port + 1);
            try
            {
                first.Start();
                second.Start();
                return port;
            }
            catch (SocketException)
            {
                // Another pair is tried.
            }
        }
    }

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
    }
}
