using System.Buffers;
using System.Globalization;
using System.Text;
using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Http1;

/// <summary>An answer that is not HTTP/1, or whose end could be read in two ways.</summary>
internal sealed class BadAnswerException(string what) : IOException($"the answer {what}");

/// <summary>
/// Reads the lines of an HTTP/1 answer, by RFC 9112. It mends what that lets a proxy mend (a bare line feed, a folded line,
/// blanks before a colon), and throws a <see cref="BadAnswerException"/> for all else.
/// </summary>
internal static class AnswerParser
{
    private static readonly SearchValues<byte> Controls =
        SearchValues.Create([.. Enumerable.Range(0, ' ').Where(code => code != '\t').Select(code => (byte)code), 0x7f]);

    private static readonly SearchValues<byte> HexDigits = SearchValues.Create("0123456789abcdefABCDEF"u8);

    private static ReadOnlySpan<byte> Blanks => " \t"u8;

    /// <summary>How many bytes the lines take, up to and with the first empty one. Null if that has not come yet.</summary>
    public static int? LengthOfLines(ReadOnlySpan<byte> bytes)
    {
        for (var at = 0; bytes[at..].IndexOf((byte)'\n') is >= 0 and var length; at += length + 1)
        {
            if (bytes.Slice(at, length) is [] or [(byte)'\r'])
            {
                return at + length + 1;
            }
        }

        return null;
    }

    /// <param name="lines">As <see cref="LengthOfLines"/> has measured them.</param>
    public static AnswerHead Head(ReadOnlySpan<byte> lines)
    {
        var line = TakeLine(ref lines);
        if (!line.StartsWith("HTTP/1."u8) || line[7..] is not [>= (byte)'0' and <= (byte)'9', (byte)' ', _, _, _, .. var reason]
            || reason is not ([] or [(byte)' ', ..])
            || !int.TryParse(line[9..12], NumberStyles.None, CultureInfo.InvariantCulture, out var status) || status < 100)
        {
            throw new BadAnswerException("does not start with a status line of HTTP/1");
        }

        var (fields, isHttp10) = (Fields(lines), line[7] == '0');
        var (length, coding, options) =
            (Join(fields, "Content-Length"), Join(fields, "Transfer-Encoding"), Join(fields, "Connection"));
        if (coding is not null && (length is not null || isHttp10))
        {
            throw new BadAnswerException($"has Transfer-Encoding {(isHttp10 ? "in HTTP/1.0" : "beside Content-Length")}");
        }

        if (coding?.Equals("chunked", StringComparison.OrdinalIgnoreCase) == false)
        {
            throw new BadAnswerException("has another Transfer-Encoding than chunked");
        }

        fields.RemoveAll(field =>
            field.IsHopByHop || field.Is("Content-Length") || (HttpSyntax.Lists(options, field.Name) && !field.Is("Upgrade")));
        return new(status, Encoding.Latin1.GetString(reason.IsEmpty ? [] : reason[1..]), fields, LengthFrom(length))
        {
            IsChunked = coding is not null,
            Closes = HttpSyntax.Lists(options, "close") || (isHttp10 && !HttpSyntax.Lists(options, "keep-alive")),
        };
    }

    /// <param name="lines">As <see cref="LengthOfLines"/> has measured them.</param>
    public static List<Field> Fields(ReadOnlySpan<byte> lines)
    {
        var fields = new List<Field>(8);
        while (TakeLine(ref lines) is [var first, ..] line)
        {
            if (Blanks.Contains(first) && fields is [.., var folded])
            {
                fields[^1] = folded with { Value = $"{folded.Value} {Text(line)}".Trim(' ') };
            }
            else if (line.IndexOf((byte)':') is > 0 and var colon
                && Encoding.Latin1.GetString(line[..colon].TrimEnd(Blanks)) is var name && HttpSyntax.IsToken(name))
            {
                fields.Add(new(name, Text(line[(colon + 1)..])));
            }
            else
            {
                throw new BadAnswerException("has a header without a valid name");
            }
        }

        return fields;
    }

    /// <param name="line">With its end, which here must be CRLF. Extensions are skipped.</param>
    public static long ChunkSize(ReadOnlySpan<byte> line)
    {
        var digits = line.IndexOfAnyExcept(HexDigits);
        return line[digits..] is [.. var rest, (byte)'\r', (byte)'\n']
            && rest.TrimStart(Blanks) is [] or [(byte)';', ..] && !rest.ContainsAny(Controls)
            && long.TryParse(line[..digits], NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out var size)
            && size >= 0
                ? size
                : throw new BadAnswerException("has a chunk without a valid size");
    }

    private static ReadOnlySpan<byte> TakeLine(scoped ref ReadOnlySpan<byte> lines)
    {
        var end = lines.IndexOf((byte)'\n');
        var line = lines[..end] is [.. var before, (byte)'\r'] ? before : lines[..end];
        lines = lines[(end + 1)..];
        return line.ContainsAny(Controls) ? throw new BadAnswerException("has a control character in a header") : line;
    }

    private static string Text(ReadOnlySpan<byte> value) => Encoding.Latin1.GetString(value.Trim(Blanks));

    private static string? Join(List<Field> fields, string name)
    {
        string? list = null;
        foreach (var field in fields)
        {
            list = !field.Is(name) ? list : list is null ? field.Value : $"{list},{field.Value}";
        }

        return list;
    }

    /// <summary>A length may be repeated, but not contradicted.</summary>
    private static long? LengthFrom(string? list)
    {
        if (list is null)
        {
            return null;
        }

        long? agreed = null;
        foreach (var range in list.AsSpan().Split(','))
        {
            var text = list.AsSpan(range).Trim(HttpSyntax.Blanks);
            agreed = long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var length)
                && length == (agreed ?? length)
                    ? length
                    : throw new BadAnswerException("has a Content-Length that is not one number");
        }

        return agreed;
    }
}
