using Microsoft.AspNetCore.Http;
using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Keys;

/// <summary>What a key can be taken from.</summary>
/// <param name="Target">The path and query, as the client spelt them.</param>
/// <param name="Client">The client's address, also after the request has been forwarded.</param>
internal readonly record struct KeyContext(IHeaderDictionary Headers, string Target, string? Client);

/// <summary>
/// A place in a request where its key may stand. Each is percent-decoded once, so a key has one slot however it came.
/// </summary>
internal abstract record KeySource
{
    public const int MaxKeyBytes = 4096;

    public const string Forms =
        "header:NAME, path:/kv/{key}, path, host, query:NAME, cookie:NAME, issued-cookie:NAME or client-address";

    /// <summary>Stands for a key that is given twice: the app might not go by the same one as the sidecar.</summary>
    public static readonly byte[] Ambiguous = [0];

    /// <exception cref="FormatException">The text names no such place.</exception>
    public static KeySource Parse(string text) => text.Split(':', 2) switch
    {
        ["header", var name] when name.Equals(ForwardedForKey.Header, StringComparison.OrdinalIgnoreCase) =>
            new ForwardedForKey(),
        ["header", { Length: > 0 } name] when !RingHeaders.IsOurs(name) => new HeaderKey(name),
        ["path", var template] when SegmentKey.IsTemplate(template) => new SegmentKey(template),
        ["path"] => new PathKey(),
        ["host"] => new HostKey(),
        ["query", { Length: > 0 } name] => new QueryKey(name),
        ["cookie", { Length: > 0 } name] => new CookieKey(name),
        ["issued-cookie", var name] when IssuedCookieKey.IsName(name) => new IssuedCookieKey(name),
        ["client-address"] => new ClientAddressKey(),
        _ => throw new FormatException($"'{text}' is not a key source. Use {Forms}. A path has one {{key}} segment, "
            + $"a header does not start with {RingHeaders.Prefix}, "
            + "and an issued cookie's name has letters, digits and -_. alone."),
    };

    /// <summary>The key's bytes, or null if this place is empty.</summary>
    public abstract byte[]? Find(in KeyContext request);
}
