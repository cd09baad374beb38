using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace RingOperator.Proxy.Transport;

/// <summary>
/// A member's key pair, which never leaves its pod. Peers know it by the fingerprint in the table, so there is no
/// authority, no Secret and nothing that expires.
/// </summary>
internal sealed class MemberKey(X509Certificate2 certificate)
{
    private const string FileName = "key.pem";

    private readonly SslStreamCertificateContext _context = SslStreamCertificateContext.Create(certificate, null, offline: true);

    public X509Certificate2 Certificate => certificate;

    public string Fingerprint { get; } = FingerprintOf(certificate)!;

    public static string? FingerprintOf(X509Certificate? certificate) =>
        certificate is null ? null : Convert.ToBase64String(certificate.GetCertHash(HashAlgorithmName.SHA256));

    /// <summary>Chains prove nothing here, and building one must not fetch what a stranger's certificate points to.</summary>
    public static X509ChainPolicy NoChains() => new()
    {
        DisableCertificateDownloads = true,
        RevocationMode = X509RevocationMode.NoCheck,
        TrustMode = X509ChainTrustMode.CustomRootTrust,
    };

    /// <summary>It is kept so that a restart needs no operator. If it is lost, the operator publishes the new one.</summary>
    public static MemberKey LoadOrCreate(string folder)
    {
        var path = Path.Combine(folder, FileName);
        try
        {
            return new(X509Certificate2.CreateFromPemFile(path));
        }
        catch (Exception error) when (error is FileNotFoundException or CryptographicException or ArgumentException)
        {
            using var pair = ECDsa.Create(ECCurve.NamedCurves.nistP256);
            var made = new CertificateRequest("CN=ring-member", pair, HashAlgorithmName.SHA256)
                .CreateSelfSigned(DateTimeOffset.UnixEpoch, DateTimeOffset.UnixEpoch.AddYears(200));
            var options = new FileStreamOptions { Mode = FileMode.Create, Access = FileAccess.Write };
            if (!OperatingSystem.IsWindows())
            {
                options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
            }

            using var file = new StreamWriter(path, options);
            file.Write($"{made.ExportCertificatePem()}\n{pair.ExportPkcs8PrivateKeyPem()}\n");

            // Windows and macOS use a key for TLS only once it has been imported.
            return new(X509CertificateLoader.LoadPkcs12(made.Export(X509ContentType.Pkcs12), null));
        }
    }

    /// <summary>Encrypts a connection to the peer with this fingerprint, and fails with any other.</summary>
    public async Task<Stream> SecureAsync(Stream connection, string? peer, CancellationToken cancel)
    {
        var tls = new SslStream(connection);
        try
        {
            await tls.AuthenticateAsClientAsync(
                new SslClientAuthenticationOptions
                {
                    TargetHost = "",
                    ClientCertificateContext = _context,
                    CertificateChainPolicy = NoChains(),
                    AllowTlsResume = false,
                    RemoteCertificateValidationCallback = (_, shown, _, _) => peer is not null && FingerprintOf(shown) == peer,
                },
                cancel);
            return tls;
        }
        catch (AuthenticationException error)
        {
            await tls.DisposeAsync();
            throw new AuthenticationException("it does not have the key that the table names", error);
        }
    }
}
