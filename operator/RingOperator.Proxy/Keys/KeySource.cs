using System.Globalization;
using System.Text;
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

    /// <summary>Stands for a key that is given twice: the app might not go by the same one as the sidecar.</summary>
    public static readonly byte[] Ambiguous = [0];

    /// <exception cref="FormatException">The text names no such place.</exception>
    public static KeySource Parse(string text) => text.Split(':', 2) switch
    {
        ["header", { Length: > 0 } name] when !RingHeaders.IsOurs(name) => new Header(name),
        ["path", ['/', ..] template] when template.Split('/').Count(segment => segment == Path.Key) == 1 => new Path(template),
        ["query", { Length: > 0 } name] => new Query(name),
        ["cookie", { Length: > 0 } name] => new Cookie(name),
        ["client-address"] => new ClientAddress(),
        _ => throw new FormatException($"'{text}' is not a key source. Use header:NAME (not starting with {RingHeaders.Prefix}), "
            + "path:/with/one/{key} segment, query:NAME, cookie:NAME or client-address."),
    };

    /// <summary>The key's bytes, or null if this place is empty.</summary>
    public abstract byte[]? Find(in KeyContext request);

    /// <summary>
    /// The server reads headers as Latin-1, so each character is one byte as it was sent. A stray % stands for itself.
    /// </summary>
    private static byte[]? Unescape(ReadOnlySpan<char> text, bool plusIsSpace = false)
    {
        var bytes = new byte[text.Length];
        var count = 0;
        for (var at = 0; at < text.Length; at++, count++)
        {
            if (text[at..] is ['%', _, _, ..]
                && byte.TryParse(text.Slice(at + 1, 2), NumberStyles.AllowHexSpecifier, null, out bytes[count]))
            {
                at += 2;
            }
            else
            {
                bytes[count] = (byte)(plusIsSpace && text[at] == '+' ? ' ' : text[at]);
            }
        }

        return count == 0 ? null : count == bytes.Length ? bytes : bytes[..count];
    }

    /// <summary>The value of one name in a list of name=value pairs.</summary>
    private static byte[]? FindPair(ReadOnlySpan<char> pairs, char separator, string name, bool form)
    {
        (byte[]? found, var seen) = (null, false);
        foreach (var range in pairs.Split(separator))
        {
            var pair = pairs[range].Trim(' ');
            if (pair.IndexOf('=') is > 0 and var equals && (pair[..equals].SequenceEqual(name)
                || (form && Encoding.UTF8.GetString(Unescape(pair[..equals], plusIsSpace: true)!) == name)))
            {
                var value = Unescape(
                    !form && pair[(equals + 1)..] is ['"', .. var quoted, '"'] ? quoted : pair[(equals + 1)..], form);
                if (seen && !found.AsSpan().SequenceEqual(value))
                {
                    return Ambiguous;
                }

                (found, seen) = (value, true);
            }
        }

        return found;
    }

    internal sealed record ClientAddress : KeySource
    {
        public override byte[]? Find(in KeyContext request) =>
            request.Client is null ? null : Encoding.ASCII.GetBytes(request.Client);

        public override string ToString() => "the client's address";
    }

    private sealed record Header(string Name) : KeySource
    {
        public override byte[]? Find(in KeyContext request) =>
            request.Headers[Name] is { Count: <= 1 } value ? Unescape(value.ToString()) : Ambiguous;

        public override string ToString() => $"the header {Name}";
    }

    private sealed record Query(string Name) : KeySource
    {
        public override byte[]? Find(in KeyContext request) =>
            request.Target.IndexOf('?') is >= 0 and var start
                ? FindPair(request.Target.AsSpan(start + 1), '&', Name, form: true)
                : null;

        public override string ToString() => $"the query parameter {Name}";
    }

    private sealed record Cookie(string Name) : KeySource
    {
        public override byte[]? Find(in KeyContext request) =>
            FindPair(string.Join(';', request.Headers.Cookie.ToArray()), ';', Name, form: false);

        public override string ToString() => $"the cookie {Name}";
    }

    /// <summary>Matches the start of a path, segment by segment; <c>*</c> stands for any one.</summary>
    private sealed record Path(string Template) : KeySource
    {
        public const string Key = "{key}";

        private readonly string[] _segments = Template.TrimEnd('/').Split('/');

        public override byte[]? Find(in KeyContext request)
        {
            var path = RequestTarget.PathOf(request.Target);
            var (matched, key) = (0, default(Range));
            foreach (var range in path.Split('/'))
            {
                // The app would resolve a dot segment, and so come to another key than the one that was routed by.
                if (IsDots(path[range]))
                {
                    return null;
                }

                if (matched == _segments.Length)
                {
                    continue;
                }

                var expected = _segments[matched++];
                if (expected == Key)
                {
                    key = range;
                }
                else if (expected != "*" && !path[range].SequenceEqual(expected))
                {
                    return null;
                }
            }

            return matched == _segments.Length ? Unescape(path[key]) : null;
        }

        public override string ToString() => $"the path {Template}";

        private static bool IsDots(ReadOnlySpan<char> segment) =>
            segment is ['.' or '%', ..] && segment.Length <= 6 && Unescape(segment) is [(byte)'.'] or [(byte)'.', (byte)'.'];
    }
}
