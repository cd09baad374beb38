using System.Buffers;
using System.IO.Pipelines;
using System.Text.Json;

namespace RingOperator.Controller.Kubernetes;

/// <summary>Reads a watch: a JSON value to a line. It parses in pooled memory, since a line can hold a whole table.</summary>
internal static class JsonLines
{
    /// <param name="handle">The value is valid until its task ends.</param>
    public static async Task ReadAsync(Stream stream, Func<JsonElement, Task> handle, CancellationToken cancel)
    {
        var pipe = PipeReader.Create(stream, new(bufferSize: 32 << 10));
        try
        {
            for (var (searched, ended) = (0L, false); !ended;)
            {
                var read = await pipe.ReadAsync(cancel);
                var rest = read.Buffer;
                while ((rest.Slice(searched).PositionOf((byte)'\n') ?? LastLine(read, rest)) is { } end)
                {
                    using var value = JsonDocument.Parse(rest.Slice(0, end), JsonPaths.Limits);
                    await handle(value.RootElement);
                    rest = rest.Slice(end);
                    (rest, searched) = (rest.Slice(Math.Min(1, rest.Length)), 0);
                }

                (searched, ended) = (rest.Length, read.IsCompleted);
                pipe.AdvanceTo(rest.Start, rest.End);
            }
        }
        finally
        {
            await pipe.CompleteAsync();
        }
    }

    private static SequencePosition? LastLine(ReadResult read, ReadOnlySequence<byte> rest) =>
        read.IsCompleted && !rest.IsEmpty ? rest.End : null;
}
