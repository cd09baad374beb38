using System.Net;
using System.Text;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Transport;

namespace RingOperator.Sidecar.Hosting;

/// <summary>The sidecar's four ports. Each has its own callers, so a NetworkPolicy can tell them apart.</summary>
internal sealed class Listeners(SidecarOptions options, MemberKey? key)
{
    private ListenOptions[] _listeners = [];
    private SidecarPorts? _ports;

    /// <summary>The ports in use, once the server has started.</summary>
    public SidecarPorts Ports => _ports ?? Resolve();

    public void Configure(KestrelServerOptions kestrel)
    {
        kestrel.AddServerHeader = false;
        kestrel.RequestHeaderEncodingSelector = kestrel.ResponseHeaderEncodingSelector = _ => Encoding.Latin1;

        // Bodies stream through, and the app sets its own limits. An export pauses for as long as its import does.
        (kestrel.Limits.MaxRequestBodySize, kestrel.Limits.MinResponseDataRate) = (null, null);
        kestrel.Limits.MinRequestBodyDataRate = null;

        // Kestrel has one set of limits for all ports. The proxy holds clients to their lower ones.
        kestrel.Limits.MaxRequestLineSize = HeadLimits.PeerLineBytes;
        kestrel.Limits.MaxRequestHeaderCount = HeadLimits.PeerHeaderLines;
        kestrel.Limits.MaxRequestHeadersTotalSize = kestrel.Limits.Http2.MaxRequestHeaderFieldSize = HeadLimits.PeerHeaderBytes;

        // Where a request's target is a whole URL, RFC 9112 has that name the host.
        kestrel.AllowHostHeaderOverride = true;

        // The unread bodies of held requests must not use up the window of those that run beside them.
        var http2 = kestrel.Limits.Http2;
        http2.InitialStreamWindowSize = 96 << 10;
        http2.InitialConnectionWindowSize = http2.InitialStreamWindowSize * http2.MaxStreamsPerConnection;
        var ports = options.Ports;
        if (options.Redis is not null)
        {
            // Clients and keys go straight to Redis.
            _listeners = [Listen(options.Bind, ports.Admin)];
            _listeners[0].Protocols = HttpProtocols.Http1;
            return;
        }

        _listeners =
        [
            Listen(options.Bind, ports.Peer),
            Listen(options.Bind, ports.Admin),
            Listen(IPAddress.Loopback, ports.Replicas),
            Listen(options.Bind, ports.Proxy),
        ];

        // The others keep the default, HTTP/1.1 and 2. Set by name, that makes Kestrel warn that HTTP/2 is off without TLS.
        _listeners[1].Protocols = _listeners[2].Protocols = HttpProtocols.Http1;
        _listeners[0].UseSniffer(key);
        _listeners[3].UseSniffer(key: null);

        // Kestrel takes a connection on which HTTP/2 was sniffed for an encrypted one, and its requests say otherwise.
        kestrel.AllowAlternateSchemes = true;

        ListenOptions Listen(IPAddress? address, int port)
        {
            ListenOptions? listener = null;
            if (address is null)
            {
                kestrel.ListenAnyIP(port, made => listener = made);
            }
            else
            {
                kestrel.Listen(address, port, made => listener = made);
            }

            return listener!;
        }
    }

    private SidecarPorts Resolve()
    {
        var bound = Array.ConvertAll(_listeners, listener => listener.IPEndPoint!.Port);
        SidecarPorts ports = bound is [var admin] ? new(0, admin, 0, 0) : new(bound[0], bound[1], bound[2], bound[3]);
        return bound.Contains(0) ? ports : _ports = ports;
    }
}
