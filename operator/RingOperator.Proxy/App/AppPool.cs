using RingOperator.Protocol.Errors;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Transport;

namespace RingOperator.Proxy.App;

/// <summary>
/// Connections to the app, each pool bound to one of its instances. A restarted app listens at the same address with none of
/// the data, and must get no request that was admitted for its predecessor. So every new connection is followed by a question
/// to the instance hook: if the expected instance still answers, it is also the one that accepted the connection.
/// </summary>
internal sealed class AppPool(Uri? address) : IDisposable
{
    private static readonly TimeSpan IdleTimeout = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan InstanceTimeout = TimeSpan.FromSeconds(5);

    private readonly ConnectionPool _unbound = new(IdleTimeout);
    private Bound? _bound;

    public string Origin { get; } = address?.GetLeftPart(UriPartial.Authority) ?? "";

    /// <param name="instance">Null for an app that has no hooks.</param>
    public HttpMessageInvoker ClientFor(string? instance) => For(instance).Client;

    /// <param name="instance">Null for an app that has no hooks.</param>
    public ConnectionPool For(string? instance)
    {
        if (instance is null)
        {
            return _unbound;
        }

        // A pool that is replaced may still be in use; its connections close as they fall idle.
        var bound = _bound;
        if (bound?.Instance != instance)
        {
            _bound = bound = new(instance, new(IdleTimeout, (connection, cancel) => ExpectAsync(instance, connection, cancel)));
        }

        return bound.Pool;
    }

    public async Task<string> InstanceAsync(CancellationToken cancel)
    {
        var request = new HttpRequestMessage(HttpMethod.Get, $"{Origin}/{RequestTarget.HookFolder}/instance");
        var call = new HandoffCall($"The hook GET {request.RequestUri}", _unbound.Client, request, InstanceTimeout);
        return await call.ReadAsync(cancel) is { Length: > 0 and <= 128 } instance
            ? instance
            : throw new HandoffException($"The hook GET {request.RequestUri} must answer with 1 to 128 characters.");
    }

    public void Dispose()
    {
        _unbound.Dispose();
        _bound?.Pool.Dispose();
    }

    private async Task<Stream> ExpectAsync(string instance, Stream connection, CancellationToken cancel) =>
        await InstanceAsync(cancel) == instance ? connection : throw new HandoffException("the app has restarted");

    private sealed record Bound(string Instance, ConnectionPool Pool);
}
