using System.IO.Pipelines;
using System.Text;

namespace RingOperator.Sidecar.Tests;

public sealed class TableWatchTests
{
    [Theory]
    [InlineData(100)]
    [InlineData(20_000)]
    [InlineData(300_000)]
    public async Task An_event_that_comes_in_pieces_is_read_without_waiting_for_the_next(int size)
    {
        // Each write waits until it has been read, so no two pieces are joined.
        var wire = new Pipe(new(pauseWriterThreshold: 1, resumeWriterThreshold: 1));
        var table = new string('x', size);
        var line = $$"""{"type": "MODIFIED", "object": {"data": {"table": "{{table}}"} } }""" + "\n";
        await using var events = TableWatch.EventsAsync(wire.Reader.AsStream(), default).GetAsyncEnumerator();

        var reading = events.MoveNextAsync().AsTask();
        foreach (var piece in Encoding.UTF8.GetBytes(line).Chunk(1400))
        {
            await wire.Writer.WriteAsync(piece);
        }

        var first = await Task.WhenAny(reading, Task.Delay(Bench.Patience));
        await wire.Writer.CompleteAsync();
        Assert.True(await reading);
        Assert.True(first == reading, "The event was held back until the watch ended.");
        Assert.Equal(table, events.Current!.Object!.Data!["table"]);
    }

    [Theory]
    [InlineData("MODIFIED", "50")]
    [InlineData("DELETED", null)]
    public async Task A_sidecar_that_is_slow_to_take_a_table_skips_to_the_newest(string lastChange, string? newest)
    {
        static string Event(string type, int version) =>
            $$"""{"type":"{{type}}","object":{"metadata":{"resourceVersion":"{{version}}"} } }""" + "\n";
        var changes = Enumerable.Range(1, 49).Select(version => Event("MODIFIED", version));
        var watch = new EndingStream(string.Concat([.. changes, Event(lastChange, 50), Event("BOOKMARK", 51)]));
        var delivered = new List<string?>();

        var version = await TableWatch.FollowAsync(watch, "0", found =>
        {
            Assert.True(watch.Ended.Task.Wait(Bench.Patience), "The watch was not read during a delivery.");
            delivered.Add(found?.Metadata?.ResourceVersion);
        }, default);

        Assert.InRange(delivered.Count, 1, 2);
        Assert.Equal(("51", newest), (version, delivered[^1]));
    }

    private sealed class EndingStream(string text) : MemoryStream(Encoding.UTF8.GetBytes(text))
    {
        public TaskCompletionSource Ended { get; } = new();

        protected override void Dispose(bool disposing)
        {
            Ended.TrySetResult();
            base.Dispose(disposing);
        }
    }
}
