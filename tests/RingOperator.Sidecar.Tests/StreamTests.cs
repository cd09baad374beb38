using System.Net;
using System.Net.ServerSentEvents;
using System.Text.Json;
using RingOperator.Routing.Reports;

namespace RingOperator.Sidecar.Tests;

public sealed class StreamTests
{
    [Fact]
    public async Task The_ownership_stream_starts_with_what_is_owned_and_tells_of_a_move_at_its_commit()
    {
        await using var bench = new Bench();
        var (source, target) = (await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([0]));
        var (fromSource, fromTarget) = (await OpenAsync(bench, source), await OpenAsync(bench, target));
        Assert.Equal("1: owned 0-15, primary 0-15, gained 0-15, gainedAsPrimary 0-15", await NextAsync(fromSource));
        Assert.Equal("1: ", await NextAsync(fromTarget));

        bench.Publish(bench.Table([0], Bench.Transfer()));
        await Bench.Eventually(() => target.Progress?.Phase == MovePhase.Done);
        bench.Publish(bench.Table([1, 0], epoch: 2));
        Assert.Equal("3: owned 0-15, lostAsPrimary 0-15", await NextAsync(fromSource));
        Assert.Equal("3: owned 0-15, primary 0-15, gained 0-15, gainedAsPrimary 0-15", await NextAsync(fromTarget));

        // The table now means another pod of the source's name.
        bench.Publish(bench.Table([1, 0], epoch: 2, edit: member => member with { Uid = "other" }));
        Assert.Equal("4: lost 0-15", await NextAsync(fromSource));
    }

    [Fact]
    public async Task Streams_do_not_hold_up_a_shutdown_even_if_their_readers_have_stopped_reading()
    {
        await using var bench = new Bench();
        var router = await bench.AddAsync(options => options with { App = null, Linger = TimeSpan.Zero });
        using var quiet = await bench.Client.GetStreamAsync($"{router.Admin}/v1/table/stream");

        // Far more than the sockets' buffers take.
        bench.Publish(bench.Table([0], edit: member => member with { Zone = new('z', 24 << 20) }));
        await quiet.ReadExactlyAsync(new byte[100]);
        await router.Sidecar!.StopAsync().WaitAsync(Bench.Patience);

        await Assert.ThrowsAnyAsync<IOException>(() => quiet.CopyToAsync(Stream.Null));
    }

    [Fact]
    public async Task A_stream_beyond_the_limit_is_refused_until_another_closes()
    {
        await using var bench = new Bench();
        var url = $"{(await bench.AddAsync()).Admin}/v1/table/stream";
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false, MaxResponseDrainSize = 0 });
        Task<HttpResponseMessage> Open() => client.GetAsync(url, HttpCompletionOption.ResponseHeadersRead);
        var open = await Task.WhenAll(Enumerable.Range(0, StreamEndpoints.MaxStreams).Select(_ => Open()));
        Assert.All(open, answer => Assert.Equal("text/event-stream", answer.Content.Headers.ContentType!.MediaType));

        using var refused = await Open();
        Assert.Equal((HttpStatusCode.ServiceUnavailable, TimeSpan.FromSeconds(1)),
            (refused.StatusCode, refused.Headers.RetryAfter!.Delta));

        Array.ForEach(open, answer => answer.Dispose());
        using var deadline = new CancellationTokenSource(Bench.Patience);
        while (!(await Open()).IsSuccessStatusCode)
        {
            await Task.Delay(10, deadline.Token);
        }
    }

    [Fact]
    public async Task A_router_has_no_ownership_stream()
    {
        await using var bench = new Bench();
        var router = await bench.AddAsync(options => options with { App = null });

        Assert.Equal(
            HttpStatusCode.NotFound, (await bench.SendAsync(HttpMethod.Get, $"{router.Admin}/v1/ownership/stream")).Status);
    }

    private static async Task<IAsyncEnumerator<SseItem<string>>> OpenAsync(Bench bench, BenchPod pod) =>
        SseParser.Create(await bench.Client.GetStreamAsync($"{pod.Admin}/v1/ownership/stream")).EnumerateAsync()
            .Where(item => item.EventType == "ownership").GetAsyncEnumerator();

    /// <summary>The event's generation, and its lists that are not empty.</summary>
    private static async Task<string> NextAsync(IAsyncEnumerator<SseItem<string>> events)
    {
        Assert.True(await events.MoveNextAsync().AsTask().WaitAsync(Bench.Patience));
        var data = JsonElement.Parse(events.Current.Data);
        return $"{data.GetProperty("generation")}: " + string.Join(", ",
            from field in data.EnumerateObject().Skip(1)
            from range in field.Value.EnumerateArray()
            select $"{field.Name} {range.GetProperty("first")}-{range.GetProperty("last")}");
    }
}
