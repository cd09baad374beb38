using System.Buffers;
using System.Globalization;
using System.Text;
using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Http1;

/// <summary>Writes the lines and chunks of HTTP/1. It checks nothing: its callers pass on only what has been checked.</summary>
internal static class Http1Writer
{
    public static void WriteStartLine(this IBufferWriter<byte> output, string first, string second, string third)
    {
        output.WriteText(first, " "u8);
        output.WriteText(second, " "u8);
        output.WriteText(third, "\r\n"u8);
    }

    /// <summary>With the empty line that ends them.</summary>
    public static void WriteFields(this IBufferWriter<byte> output, IReadOnlyList<Field> fields)
    {
        for (var index = 0; index < fields.Count; index++)
        {
            output.WriteText(fields[index].Name, ": "u8);
            output.WriteText(fields[index].Value, "\r\n"u8);
        }

        output.Write("\r\n"u8);
    }

    /// <summary>A part of a body. Nothing is written for an empty one, which as a chunk would end the body.</summary>
    public static void WriteContent(this IBufferWriter<byte> output, in ReadOnlySequence<byte> content, bool asChunk)
    {
        if (asChunk && !content.IsEmpty)
        {
            content.Length.TryFormat(output.GetSpan(16), out var digits, "x", CultureInfo.InvariantCulture);
            output.Advance(digits);
            output.Write("\r\n"u8);
            output.WriteContent(content, asChunk: false);
            output.Write("\r\n"u8);
            return;
        }

        foreach (var segment in content)
        {
            output.Write(segment.Span);
        }
    }

    public static void WriteLastChunk(this IBufferWriter<byte> output, IReadOnlyList<Field> trailers)
    {
        output.Write("0\r\n"u8);
        output.WriteFields(trailers);
    }

    private static void WriteText(this IBufferWriter<byte> output, string text, ReadOnlySpan<byte> after)
    {
        var room = output.GetSpan(text.Length + after.Length);
        after.CopyTo(room[Encoding.Latin1.GetBytes(text, room)..]);
        output.Advance(text.Length + after.Length);
    }
}
