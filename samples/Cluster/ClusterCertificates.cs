using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Orleans.Connections.Security;

namespace Samples;

/// <summary>
/// Mutual TLS that admits only the certificates of the cluster's own authority, whatever the system trusts.
/// </summary>
/// <param name="CertificatePath">A PEM file with this machine's certificate and its private key.</param>
/// <param name="AuthorityPath">A PEM file with the certificate of the authority that signed it.</param>
public sealed record ClusterCertificates(string CertificatePath, string AuthorityPath)
{
    /// <summary>Reads the files, and returns the settings of either end.</summary>
    public Action<TlsOptions> Load()
    {
        (X509Certificate2 own, X509Certificate2 authority) = Read();
        bool IsSignedByAuthority(X509Certificate2 certificate)
        {
            using var chain = new X509Chain();
            chain.ChainPolicy.TrustMode = X509ChainTrustMode.CustomRootTrust;
            chain.ChainPolicy.CustomTrustStore.Add(authority);
            chain.ChainPolicy.RevocationMode = X509RevocationMode.NoCheck;
            chain.ChainPolicy.DisableCertificateDownloads = true;
            return chain.Build(certificate);
        }

        if (!IsSignedByAuthority(own))
        {
            throw new ArgumentException(
                $"{CertificatePath} has expired, or was not signed by {AuthorityPath}. Issue a new one."
            );
        }

        return tls =>
        {
            tls.LocalCertificate = own;
            tls.ClientCertificateMode = RemoteCertificateMode.RequireCertificate;
            tls.RemoteCertificateMode = RemoteCertificateMode.RequireCertificate;

            // Silos are known by their addresses, so the authority's signature is what counts, and not a name.
            tls.RemoteCertificateValidation = (certificate, _, _) => IsSignedByAuthority(certificate);
            tls.OnAuthenticateAsClient = (_, connection) => connection.TargetHost = "cluster";
        };
    }

    private (X509Certificate2 Own, X509Certificate2 Authority) Read()
    {
        try
        {
            // Windows cannot use a key for TLS until it has been through PKCS 12.
            using var loaded = X509Certificate2.CreateFromPemFile(CertificatePath);
            return (
                new(loaded.Export(X509ContentType.Pkcs12)),
                X509Certificate2.CreateFromPem(File.ReadAllText(AuthorityPath))
            );
        }
        catch (CryptographicException exception)
        {
            throw new ArgumentException(
                $"{CertificatePath} must hold a certificate and its private key, and {AuthorityPath} a certificate, "
                    + $"both as PEM. {exception.Message}",
                exception
            );
        }
    }
}
