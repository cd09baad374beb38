using System.Text;

namespace RingOperator.Proxy.Keys;

internal sealed record HeaderKey(string Name) : KeySource
{
    public override byte[]? Find(in KeyContext request) =>
        request.Headers[Name] is { Count: <= 1 } value ? KeyText.Unescape(value.ToString()) : Ambiguous;

    public override string ToString() => $"the header {Name}";
}

/// <summary>
/// The header as the client sent it, without the address that the first sidecar has appended. If the client sent none, that
/// address is the key.
/// </summary>
internal sealed record ForwardedForKey : KeySource
{
    public const string Header = "X-Forwarded-For";

    public override byte[]? Find(in KeyContext request)
    {
        var addresses = request.Headers[Header].ToString()
            .Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        return KeyText.Unescape(string.Join(", ", addresses.Length > 1 ? addresses[..^1] : addresses));
    }

    public override string ToString() => $"the header {Header}";
}

/// <summary>The host that a request names: in lower case, and with no port and no dot at its end.</summary>
internal sealed record HostKey : KeySource
{
    public override byte[]? Find(in KeyContext request)
    {
        var host = request.Headers.Host.ToString().AsSpan();
        var port = host.LastIndexOf(':') is var colon && colon > host.LastIndexOf(']') ? colon : host.Length;
        var key = KeyText.Unescape(host[..port].TrimEnd('.'));
        Ascii.ToLowerInPlace(key, out _);
        return key;
    }

    public override string ToString() => "the host";
}

internal sealed record ClientAddressKey : KeySource
{
    public override byte[]? Find(in KeyContext request) =>
        request.Client is null ? null : Encoding.ASCII.GetBytes(request.Client);

    public override string ToString() => "the client's address";
}
