using System.Buffers;
using System.Net.Security;
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Core.Features;
using Microsoft.AspNetCore.Server.Kestrel.Https;

namespace RingOperator.Proxy.Transport;

/// <summary>Lets one port speak HTTP/1.1, cleartext HTTP/2 and TLS, by each connection's first bytes.</summary>
internal static class ProtocolSniffer
{
    private const byte TlsHandshake = 0x16;

    private static readonly TimeSpan FirstBytesTimeout = TimeSpan.FromSeconds(130);

    /// <param name="key">
    /// For TLS, which then needs a certificate of the client too. Whose it is, each request checks for itself.
    /// </param>
    public static void UseSniffer(this ListenOptions listener, MemberKey? key)
    {
        ConnectionDelegate http = null!;
        listener.Use(tls => connection => RouteAsync(connection, key is null ? http : tls, http));
        if (key is not null)
        {
            listener.UseHttps(new HttpsConnectionAdapterOptions
            {
                ServerCertificate = key.Certificate,
                ClientCertificateMode = ClientCertificateMode.RequireCertificate,
                ClientCertificateValidation = (_, _, _) => true,
                OnAuthenticate = (_, tls) => tls.CertificateChainPolicy = MemberKey.NoChains(),
            });
        }

        listener.Use(next => http = next);
    }

    private static async Task RouteAsync(ConnectionContext connection, ConnectionDelegate tls, ConnectionDelegate http)
    {
        if (await PeekAsync(connection) is not { } first)
        {
            return;
        }

        if (first.AsSpan().SequenceEqual("PRI "u8))
        {
            connection.Features.Set<ITlsConnectionFeature>(PriorKnowledge.Instance);
            connection.Features.Set<ITlsApplicationProtocolFeature>(PriorKnowledge.Instance);
        }

        await (first[0] == TlsHandshake ? tls : http)(connection);
    }

    /// <summary>Null if the connection ends first, stays silent, or the server is stopping.</summary>
    private static async Task<byte[]?> PeekAsync(ConnectionContext connection)
    {
        var closing = connection.Features.GetRequiredFeature<IConnectionLifetimeNotificationFeature>().ConnectionClosedRequested;
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(closing);
        deadline.CancelAfter(FirstBytesTimeout);
        try
        {
            var bytes = (await connection.Transport.Input.ReadAtLeastAsync(4, deadline.Token)).Buffer;
            var first = bytes.Length < 4 ? null : bytes.Slice(0, 4).ToArray();
            connection.Transport.Input.AdvanceTo(bytes.Start);
            return first;
        }
        catch (Exception error) when (error is OperationCanceledException or IOException)
        {
            return null;
        }
    }

    /// <summary>On a port with both versions, Kestrel speaks HTTP/2 only where TLS has negotiated it. This tells it so.</summary>
    private sealed class PriorKnowledge : ITlsConnectionFeature, ITlsApplicationProtocolFeature
    {
        public static readonly PriorKnowledge Instance = new();

        public ReadOnlyMemory<byte> ApplicationProtocol => SslApplicationProtocol.Http2.Protocol;

        public X509Certificate2? ClientCertificate { get => null; set => throw new NotSupportedException(); }

        public Task<X509Certificate2?> GetClientCertificateAsync(CancellationToken cancellationToken) =>
            Task.FromResult(ClientCertificate);
    }
}
