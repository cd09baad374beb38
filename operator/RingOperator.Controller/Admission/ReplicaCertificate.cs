using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace RingOperator.Controller.Admission;

/// <summary>A self-signed certificate whose subject is a replica's identity. Its key never leaves the process.</summary>
/// <param name="Host">The name or address by which the API server calls the webhook.</param>
internal sealed record ReplicaCertificate(X509Certificate2 Certificate, string Host, DateTimeOffset RenewAt)
{
    private static readonly TimeSpan ClockSkew = TimeSpan.FromHours(1);
    private static readonly Oid ServerAuthentication = new("1.3.6.1.5.5.7.3.1");

    public PublishedCertificate Published => PublishedCertificate.Of(Certificate);

    public static ReplicaCertificate Make(string identity, string host, DateTimeOffset now, TimeSpan life)
    {
        var subject = new X500DistinguishedNameBuilder();
        subject.AddCommonName(identity);
        var names = new SubjectAlternativeNameBuilder();
        if (IPAddress.TryParse(host, out var address))
        {
            names.AddIpAddress(address);
        }
        else
        {
            names.AddDnsName(host);
        }

        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest(subject.Build(), key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(names.Build());
        request.CertificateExtensions.Add(new X509EnhancedKeyUsageExtension([ServerAuthentication], critical: false));
        request.CertificateExtensions.Add(new X509SubjectKeyIdentifierExtension(request.PublicKey, critical: false));
        return new(request.CreateSelfSigned(now - ClockSkew, now + life), host, now + (life / 3));
    }
}

/// <summary>One certificate of a <c>caBundle</c>.</summary>
internal sealed record PublishedCertificate(string Identity, DateTimeOffset Expires, string Pem)
{
    public static PublishedCertificate Of(X509Certificate2 certificate) => new(
        certificate.GetNameInfo(X509NameType.SimpleName, forIssuer: false),
        certificate.NotAfter.ToUniversalTime(),
        certificate.ExportCertificatePem());
}
