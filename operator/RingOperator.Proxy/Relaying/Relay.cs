using System.Net;
using System.Net.Http.Headers;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Tables;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Streams;
using Yarp.ReverseProxy.Forwarder;

namespace RingOperator.Proxy.Relaying;

internal enum Delivery
{
    /// <summary>The answer has been passed on.</summary>
    Answered,

    /// <summary>The request surely reached no app.</summary>
    NotSent,

    /// <summary>It may have reached an app, but no whole answer came.</summary>
    Broken,
}

/// <summary>Where one attempt at a request goes.</summary>
/// <param name="IdleTimeout">How long nothing may pass either way.</param>
internal readonly record struct Destination(
    string Origin, HttpMessageInvoker Client, bool IsApp, bool Http2, TimeSpan IdleTimeout);

/// <summary>Opens relays.</summary>
internal sealed class Relays(IHttpForwarder forwarder, TableFreshness freshness, LocalMember local)
{
    public Relay Open(HttpContext context, string target, int slot) => new(context, target, slot, forwarder, freshness, local);
}

/// <summary>One request on its way through this sidecar, over as many attempts as it is safe to make.</summary>
/// <param name="target">The path and query to send.</param>
internal sealed class Relay(
    HttpContext context, string target, int slot, IHttpForwarder forwarder, TableFreshness freshness, LocalMember local)
    : HttpTransformer, IInterruptible, IDisposable
{
    /// <summary>The slot of a request that has no key.</summary>
    public const int NoSlot = -1;

    /// <summary>A body up to this size is kept, so that it can go out again after a refusal. Larger ones only stream.</summary>
    public const int MaxKeptBody = 32 << 10;

    private static readonly UriCreationOptions Verbatim = new() { DangerousDisablePathAndQueryCanonicalization = true };

    /// <summary>How long a stream that is being ended has to finish its frame, and its client to take leave.</summary>
    private static readonly TimeSpan EndingTime = TimeSpan.FromMilliseconds(500);

    private readonly Lock _lock = new();
    private CancellationTokenSource? _cut = new();
    private Action<HttpRequestHeaders>? _stamp;
    private volatile EndableAnswer? _stream;
    private bool _atApp;
    private bool _ending;
    private bool _refused;
    private WatchedBody? _body;

    public HttpContext Context => context;

    public int Slot => slot;

    public bool OccupiesSlot => _atApp && slot != NoSlot;

    public bool MustFinish => _stream is null && !HttpMethods.IsGet(context.Request.Method);

    /// <summary>A WebSocket goes on as HTTP/1.1 however it came.</summary>
    public bool IsHttp2 => HttpProtocol.IsHttp2(context.Request.Protocol) && !HttpMethods.IsConnect(context.Request.Method);

    /// <summary>Whether the request can still go out whole.</summary>
    public bool CanSend => (_body?.Touched != true || context.Request.Body.CanSeek)
        && !context.Response.HasStarted && !context.RequestAborted.IsCancellationRequested;

    /// <summary>Whether it could go out again after a refusal.</summary>
    public bool IsRepeatable => context.Request.ContentLength is { } length
        ? length <= MaxKeptBody
        : context.Features.Get<IHttpRequestBodyDetectionFeature>()?.CanHaveBody != true;

    /// <summary>Why the last attempt got no answer.</summary>
    public string? Problem { get; private set; }

    /// <param name="stamp">Adds the sidecar's own headers.</param>
    public async ValueTask<Delivery> SendAsync(Destination to, Action<HttpRequestHeaders> stamp)
    {
        var request = context.Request;
        if (_body is null && context.Features.Get<IHttpRequestBodyDetectionFeature>()?.CanHaveBody == true)
        {
            request.Body = _body = new(request.Body);
        }

        if (request.Body.CanSeek)
        {
            request.Body.Position = 0;
        }
        else if (!to.IsApp && request.ContentLength is > 0 and <= MaxKeptBody)
        {
            request.EnableBuffering(bufferThreshold: MaxKeptBody + 1);
        }

        (_stamp, _atApp, _refused) = (stamp, to.IsApp, false);
        var config = new ForwarderRequestConfig
        {
            ActivityTimeout = to.IdleTimeout,
            Version = to.Http2 ? HttpVersion.Version20 : HttpVersion.Version11,
            VersionPolicy = HttpVersionPolicy.RequestVersionExact,
        };
        using var tracked = local.View.Running!.Track(this);
        if (await forwarder.SendAsync(context, to.Origin, to.Client, config, this, _cut!.Token) == ForwarderError.None
            && !_refused)
        {
            return Delivery.Answered;
        }

        var error = _refused ? null : context.GetForwarderErrorFeature()?.Exception;
        var notSent = NotSentException.In(error);
        Problem = _refused ? $"{to.Origin} refused the request"
            : _cut.IsCancellationRequested ? "it was still running when its slot had to move"
            : (notSent ?? error?.GetBaseException())?.Message;
        if (!context.Response.HasStarted)
        {
            context.Response.Clear();
        }

        return _refused || notSent is not null ? Delivery.NotSent : Delivery.Broken;
    }

    public void Interrupt(bool overdue)
    {
        lock (_lock)
        {
            if (!_ending && _stream?.TryEnd() == true)
            {
                _ending = true;
                _cut?.CancelAfter(EndingTime);
            }
            else if (!_ending && overdue)
            {
                _cut?.CancelAfter(TimeSpan.Zero);
            }
        }
    }

    public void Dispose()
    {
        lock (_lock)
        {
            _cut?.Dispose();
            _cut = null;
        }
    }

    public override async ValueTask TransformRequestAsync(
        HttpContext httpContext, HttpRequestMessage proxyRequest, string destinationPrefix, CancellationToken cancellationToken)
    {
        await base.TransformRequestAsync(httpContext, proxyRequest, destinationPrefix, cancellationToken);
        foreach (var (name, _) in httpContext.Request.Headers)
        {
            if (RingHeaders.IsOurs(name))
            {
                proxyRequest.Headers.Remove(name);
            }
        }

        proxyRequest.RequestUri = new(destinationPrefix + target, Verbatim);
        _stamp!(proxyRequest.Headers);
    }

    public override async ValueTask<bool> TransformResponseAsync(
        HttpContext httpContext, HttpResponseMessage? proxyResponse, CancellationToken cancellationToken)
    {
        if (proxyResponse is null)
        {
            return false;
        }

        var headers = proxyResponse.Headers;
        if (!_atApp
            && headers.NonValidated.TryGetValues(RingHeaders.Generation, out var values)
            && long.TryParse(values.ToString(), out var generation))
        {
            freshness.HeardOf(generation);
        }

        _refused = !_atApp && headers.NonValidated.Contains(RingHeaders.Refused);
        headers.Remove(RingHeaders.Generation);
        headers.Remove(RingHeaders.Refused);
        if (_refused || !await base.TransformResponseAsync(httpContext, proxyResponse, cancellationToken))
        {
            return false;
        }

        if (Framing.Of(proxyResponse, webSocket: httpContext.Request.Headers.SecWebSocketVersion.Count > 0) is { } framing)
        {
            proxyResponse.Content = _stream = new(proxyResponse, framing, local.Time);
        }

        return true;
    }

    /// <summary>A failure to connect can follow a first try that read the body: HttpClient retries after a GOAWAY.</summary>
    private sealed class WatchedBody(Stream body) : AsyncStream(body)
    {
        public bool Touched { get; private set; }

        public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
        {
            Touched = true;
            return Inner.ReadAsync(buffer, cancellationToken);
        }
    }
}
