using System.Collections.Concurrent;
using System.Net;
using RingOperator.Routing.Reports;

namespace RingOperator.Sidecar.Tests;

/// <summary>A replica whose copy is parked, over real HTTP and with its journal in a file.</summary>
public sealed class ParkingTests
{
    [Theory]
    [InlineData(1, false)]
    [InlineData(2, true)]
    public async Task It_catches_up_from_its_bookmark_unless_the_primary_has_changed(long epoch, bool whole)
    {
        await using var bench = new Bench();
        var (primary, replica) = (await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([0, 1]));
        await bench.PutAsync(primary, "kept", "1");
        await bench.PutAsync(primary, "deleted", "2");
        bench.Publish(bench.Table([0, 1], new("park", Bench.Slots, 0, 1, Promote: false) { Parks = true }));
        await Bench.Eventually(() => replica.Progress?.Phase == MovePhase.Done);
        bench.Publish(bench.Table([0], parked: 1));
        await replica.KillSidecarAsync();

        Assert.Equal(HttpStatusCode.NoContent, await bench.PutAsync(primary, "new", "3"));
        await bench.SendAsync(HttpMethod.Delete, $"{primary.Proxy}/kv/deleted");
        var hooks = new ConcurrentQueue<string>();
        replica.Intercept = (context, store) =>
        {
            hooks.Enqueue(context.Request.Path);
            return store(context);
        };
        await replica.StartSidecarAsync();
        bench.Publish(bench.Table([0], new("fill", Bench.Slots, 0, 1, Promote: true), epoch, parked: 1));
        await Bench.Eventually(() => replica.Progress is { Id: "fill", Phase: MovePhase.Done });

        Assert.Equal(whole, hooks.Contains("/_ring/drop"));
        Assert.Equal((HttpStatusCode.OK, "1"), await bench.GetAsync(replica, "kept"));
        Assert.Equal((HttpStatusCode.OK, "3"), await bench.GetAsync(replica, "new"));
        Assert.Equal(HttpStatusCode.NotFound, (await bench.GetAsync(replica, "deleted")).Status);
    }
}
