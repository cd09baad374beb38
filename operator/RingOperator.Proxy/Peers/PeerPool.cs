using System.Collections.Concurrent;
using System.Net.Http.Headers;
using RingOperator.Protocol.Ownership;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Relaying;
using RingOperator.Proxy.Settings;
using RingOperator.Proxy.Transport;
using RingOperator.Routing;

namespace RingOperator.Proxy.Peers;

/// <summary>Connections to other sidecars, and a short memory of which could not be reached.</summary>
/// <param name="key">Null for a sidecar that keeps no state, and so transfers none.</param>
internal sealed class PeerPool(MemberKey? key, LocalMember local, ProxyOptions options) : IDisposable
{
    private static readonly TimeSpan Memory = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan IdleTimeout = TimeSpan.FromSeconds(30);

    private readonly ConnectionPool _plain = new(IdleTimeout);
    private readonly ConcurrentDictionary<string, ConnectionPool> _secure = [];
    private readonly ConcurrentDictionary<string, long> _failedAt = [];

    public static string OriginOf(Member member) => $"http://{member.Address}";

    /// <summary>Names the pod that a request is meant for. Whatever else has come to have its address refuses it.</summary>
    public static void Address(HttpRequestHeaders headers, Member member, long generation)
    {
        headers.TryAddWithoutValidation(RingHeaders.Target, member.Uid);
        headers.TryAddWithoutValidation(RingHeaders.Generation, RingHeaders.Text(generation));
    }

    /// <inheritdoc cref="Address(HttpRequestHeaders, Member, long)"/>
    public static void Address(List<Field> headers, Member member, long generation) =>
        headers.AddRange(new(RingHeaders.Target, member.Uid), new(RingHeaders.Generation, RingHeaders.Text(generation)));

    /// <summary>Passes a client's request on, in the clear as it came.</summary>
    public async ValueTask<Delivery> ForwardAsync(Relay relay, Member to, Forwarding forwarding)
    {
        var delivery = await relay.SendAsync(
            new(OriginOf(to), _plain, IsApp: false, relay.IsHttp2, options.IdleTimeout),
            headers => forwarding.Stamp(headers, to));
        Note(to, reached: delivery != Delivery.NotSent);
        return delivery;
    }

    public HttpMessageInvoker SecureClient(Member member) => Secure(member).Client;

    /// <summary>For state: encrypted, and only to the holder of the key that the table names.</summary>
    public ConnectionPool Secure(Member member)
    {
        var fingerprint = member.Incarnation?.Key;
        if (_secure.TryGetValue(fingerprint ?? "", out var pool))
        {
            return pool;
        }

        // A pool that is let go may still be in use; its connections close as they fall idle.
        foreach (var old in _secure.Keys.Except(local.View.Table!.Members.Select(each => each.Incarnation?.Key ?? "")))
        {
            _secure.TryRemove(old, out _);
        }

        return _secure.GetOrAdd(
            fingerprint ?? "",
            _ => new(IdleTimeout, (stream, cancel) => key!.SecureAsync(stream, fingerprint, cancel)));
    }

    public bool IsReachable(Member member) =>
        !(_failedAt.TryGetValue(member.Uid, out var at) && local.Time.GetElapsedTime(at) < Memory);

    /// <summary>
    /// A restarting member may shut its gate at any moment. Once it has, or if a refusal would use the request up, that waits.
    /// </summary>
    public bool MustWaitFor(Member member, Relay relay) =>
        member.State == MemberState.Restarting && !(relay.IsRepeatable && IsReachable(member));

    public void Note(Member member, bool reached)
    {
        if (reached)
        {
            if (_failedAt.ContainsKey(member.Uid))
            {
                _failedAt.TryRemove(member.Uid, out _);
            }

            return;
        }

        _failedAt[member.Uid] = local.Time.GetTimestamp();
        foreach (var expired in _failedAt.Where(failure => local.Time.GetElapsedTime(failure.Value) >= Memory))
        {
            _failedAt.TryRemove(expired);
        }
    }

    /// <summary>Any other member that may be able to pass a request on.</summary>
    public Member? Detour(View view)
    {
        var others = view.Table!.Members.RemoveAll(
            member => member.Name == view.Self.Name || !member.IsLive || !IsReachable(member));
        return others.IsEmpty ? null : others[Random.Shared.Next(others.Length)];
    }

    public void Dispose()
    {
        foreach (var pool in _secure.Values.Append(_plain))
        {
            pool.Dispose();
        }
    }
}
