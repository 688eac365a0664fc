using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Mtw.Tests;

/// <summary>Which silos and clients may take part.</summary>
public sealed class AdmissionTests : IDisposable
{
    private static readonly string Program = Repository.Program("samples/Cluster");

    private readonly TemporaryFolder _folder = new();

    [Fact]
    public void ASiloOfOtherSourceIsLeftOutWithAWarning()
    {
        var membership = new Membership(WorkerProcess.FreePorts(), null);
        using var same = new WorkerProcess(Program, membership, membership.FirstPort, "--threads", "1");
        using var other = new WorkerProcess(CopyWithVersion("0123456789abcdef"), membership, WorkerProcess.FreePorts());
        using IHost client = membership.Connect();
        var setup = new Setup(MultiTaskModelKind.MultiTaskWasserstein, Shape.Wide);
        string expected = Fit(setup, null);
        setup.Warnings.Clear();
        Assert.Equal(expected, Fit(setup, client));
        Assert.Contains(
            $"{other.Name} was left out. It has version 0123456789abcdef",
            Assert.Single(setup.Warnings),
            StringComparison.Ordinal
        );

        // Neither the version nor the binary knows its folder.
        Assert.Matches("^[0-9a-f]{16}$", JobWorker.Version);
        Assert.Equal(
            -1,
            File.ReadAllBytes(typeof(JobWorker).Assembly.Location)
                .AsSpan()
                .IndexOf(Encoding.UTF8.GetBytes(Repository.Root + "/src"))
        );
    }

    [Fact]
    public async Task UnderMutualTlsOnlyTheClustersOwnCertificatesAreAdmitted()
    {
        ClusterCertificates own = Issue("own");
        ClusterCertificates stranger = Issue("stranger");
        var membership = new Membership(WorkerProcess.FreePorts(), null) { Certificates = own };
        using var first = new WorkerProcess(Program, membership, membership.FirstPort, "--threads", "1");
        using var second = new WorkerProcess(Program, membership, WorkerProcess.FreePorts(), "--threads", "1");
        using IHost client = membership.Connect();
        var setup = new Setup(MultiTaskModelKind.Lasso, Shape.Wide);
        Assert.Equal(Fit(setup, null), Fit(setup, client));

        Close.Fails<IOException>(() => (membership with { Certificates = stranger }).Connect(), "No silo answers");
        Close.Fails<ArgumentException>(
            () => (own with { CertificatePath = stranger.CertificatePath }).Load(),
            "not signed by"
        );

        // The silo itself refuses a stranger who trusts it, on the port for silos as on that for clients.
        foreach (int port in Enumerable.Range(membership.FirstPort, 2))
        {
            Assert.False(await IsAdmitted(port, stranger.CertificatePath, own.AuthorityPath));
            Assert.False(await IsAdmitted(port, null, own.AuthorityPath));
            Assert.True(await IsAdmitted(port, own.CertificatePath, own.AuthorityPath));
        }
    }

    public void Dispose() => _folder.Dispose();

    private static string Fit(Setup setup, IHost? client) =>
        setup
            .Fit(
                Setup.Rows(),
                options =>
                    options.Executor = client is null
                        ? null
                        : new OrleansExecutor(client.Services.GetRequiredService<IClusterClient>()),
                strength: null
            )
            .Model.Record.ToJson();

    /// <summary>Whether the silo keeps the connection of a peer that trusts it and shows some certificate.</summary>
    private static async Task<bool> IsAdmitted(int port, string? certificate, string authority)
    {
        using var socket = new TcpClient("127.0.0.1", port);
        using var stream = new SslStream(socket.GetStream());
        var options = new SslClientAuthenticationOptions
        {
            TargetHost = "cluster",
            ApplicationProtocols = [new("Orleans1")],
            ClientCertificates = certificate is null ? [] : [X509Certificate2.CreateFromPemFile(certificate)],
            CertificateChainPolicy = new()
            {
                TrustMode = X509ChainTrustMode.CustomRootTrust,
                CustomTrustStore = { X509Certificate2.CreateFromPem(await File.ReadAllTextAsync(authority)) },
                RevocationMode = X509RevocationMode.NoCheck,
            },
        };
        try
        {
            await stream.AuthenticateAsClientAsync(options);
            return await stream.ReadAsync(new byte[1]).AsTask().WaitAsync(TimeSpan.FromSeconds(3)) > 0;
        }
        catch (Exception exception)
            when (exception is IOException or System.Security.Authentication.AuthenticationException or TimeoutException
            )
        {
            return exception is TimeoutException;
        }
    }

    private ClusterCertificates Issue(string name)
    {
        DateTimeOffset now = DateTimeOffset.UtcNow;
        using ECDsa authorityKey = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        using ECDsa key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest("CN=authority", authorityKey, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(X509BasicConstraintsExtension.CreateForCertificateAuthority());
        using X509Certificate2 authority = request.CreateSelfSigned(now.AddDays(-2), now.AddDays(2));
        using X509Certificate2 machine = new CertificateRequest("CN=cluster", key, HashAlgorithmName.SHA256).Create(
            authority,
            now.AddDays(-1),
            now.AddDays(1),
            [1]
        );
        File.WriteAllText(_folder[$"{name}-authority.pem"], authority.ExportCertificatePem());
        File.WriteAllText(
            _folder[$"{name}.pem"],
            machine.ExportCertificatePem() + "\n" + key.ExportPkcs8PrivateKeyPem()
        );
        return new(_folder[$"{name}.pem"], _folder[$"{name}-authority.pem"]);
    }

    /// <summary>The worker's program in another folder, as if its library had been built from other source.</summary>
    private string CopyWithVersion(string version)
    {
        string Copy(string path) => _folder[Path.GetFileName(path)];
        Array.ForEach(Directory.GetDirectories(Path.GetDirectoryName(Program)!), path =>
            Directory.CreateSymbolicLink(Copy(path), path)
        );
        Array.ForEach(Directory.GetFiles(Path.GetDirectoryName(Program)!), path => File.Copy(path, Copy(path)));
        string library = Copy(typeof(JobWorker).Assembly.Location);
        byte[] bytes = File.ReadAllBytes(library);
        Encoding
            .ASCII.GetBytes(version)
            .CopyTo(bytes, bytes.AsSpan().IndexOf(Encoding.ASCII.GetBytes(JobWorker.Version)));
        File.WriteAllBytes(library, bytes);
        return Copy(Program);
    }
}
