using System.Globalization;
using System.Text;

namespace RingOperator.Proxy.Keys;

/// <summary>Decodes the parts of a request. The server reads them as Latin-1, so each character is one byte as sent.</summary>
internal static class KeyText
{
    /// <summary>Null for an empty text. A stray % stands for itself.</summary>
    public static byte[]? Unescape(ReadOnlySpan<char> text, bool plusIsSpace = false)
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

    /// <summary>Whether a path's segment is the expected one, however each is escaped.</summary>
    public static bool IsSegment(ReadOnlySpan<char> segment, string expected) => segment.SequenceEqual(expected)
        || (segment.Contains('%') && Unescape(segment).AsSpan().SequenceEqual(Unescape(AsSent(expected))));

    /// <summary>1 for the segment <c>.</c>, 2 for <c>..</c>, and 0 for any other.</summary>
    public static int DotsIn(ReadOnlySpan<char> segment) => segment is ['.' or '%', ..] && segment.Length <= 6
        ? Unescape(segment) switch { [(byte)'.'] => 1, [(byte)'.', (byte)'.'] => 2, _ => 0 }
        : 0;

    public static bool HasDotSegment(ReadOnlySpan<char> path)
    {
        foreach (var segment in path.Split('/'))
        {
            if (DotsIn(path[segment]) > 0)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>The value of one name in a list of name=value pairs.</summary>
    /// <param name="form">The pairs are a query, and not cookies.</param>
    public static byte[]? FindPair(ReadOnlySpan<char> pairs, char separator, string name, bool form)
    {
        (byte[]? found, var seen) = (null, false);
        foreach (var range in pairs.Split(separator))
        {
            var pair = pairs[range].Trim(' ');
            if (pair.IndexOf('=') is > 0 and var equals && IsName(pair[..equals], name, form))
            {
                var text = pair[(equals + 1)..];
                var value = Unescape(!form && text is ['"', .. var quoted, '"'] ? quoted : text, plusIsSpace: form);
                if (seen && !found.AsSpan().SequenceEqual(value))
                {
                    return KeySource.Ambiguous;
                }

                (found, seen) = (value, true);
            }
        }

        return found;
    }

    private static bool IsName(ReadOnlySpan<char> text, string name, bool form) =>
        text.SequenceEqual(name) || (form && Encoding.UTF8.GetString(Unescape(text, plusIsSpace: true)!) == name);

    private static string AsSent(string text) => Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(text));
}
