using System.Net;
using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Ownership;
using RingOperator.Routing.Reports;
using RingOperator.Sidecar.Hosting;

namespace RingOperator.Sidecar.Tests;

/// <summary>The handoff over real HTTP. Its logic under faults is the simulation's subject.</summary>
public sealed class HandoffTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Writes_and_deletes_made_during_a_move_arrive_and_the_source_drops_only_after_the_commit(bool cursors)
    {
        await using var bench = new Bench();
        var (source, target) = await WithDataAsync(bench);
        var exports = 0;
        source.Intercept = async (context, store) =>
        {
            if (context.Request.Path == "/_ring/export" && !cursors)
            {
                context.Response.OnStarting(() => Task.FromResult(context.Response.Headers.Remove("Ring-Cursor")));
            }

            await store(context);
        };
        target.Intercept = async (context, store) =>
        {
            // The first export is open by now, so these changes can only come with a later one.
            if (context.Request.Path == "/_ring/drop" && Interlocked.Increment(ref exports) == 1)
            {
                await bench.PutAsync(source, "late", "3");
                await bench.SendAsync(HttpMethod.Delete, $"{source.Proxy}/kv/b");
            }

            await store(context);
        };

        bench.Publish(bench.Table([0], Bench.Transfer()));
        await Bench.Eventually(() => target.Progress?.Phase == MovePhase.Done);
        await bench.PutAsync(source, "after", "4");

        Assert.Equal((MovePhase.Released, 2, 3), (source.Progress!.Phase, source.Store.Count(), target.Store.Count()));
        Assert.Equal(
            ((HttpStatusCode.OK, "3"), HttpStatusCode.NotFound),
            (await bench.GetAsync(source, "late"), (await bench.GetAsync(source, "b")).Status));

        bench.Publish(bench.Table([1], epoch: 2));
        await Bench.Eventually(() => source.Store.Count() == 0 && !source.View.ToReport().Dropping);
        Assert.Equal((HttpStatusCode.OK, "1"), await bench.GetAsync(source, "a"));
    }

    [Theory]
    [InlineData("export fails", "The export from kv-0 answered 409: The app's export hook answered 500: disk on fire")]
    [InlineData("export hangs", "export hook made no progress for 1s")]
    [InlineData("export breaks off", "The export from kv-0 failed")]
    [InlineData("export ends early", "import hook answered 400: The export has no end mark.")]
    [InlineData("import fails", "The app's import hook answered 500: disk on fire")]
    [InlineData("import hangs", "import hook made no progress for 1s")]
    public async Task When_a_hook_misbehaves_the_source_keeps_serving_and_the_move_is_retried(string fault, string error)
    {
        await using var bench = new Bench();
        var (source, target) = await WithDataAsync(bench, new() { HookTimeout = TimeSpan.FromSeconds(1) });
        var (hook, how, broken) = (fault.Split(' ')[0], fault.Split(' ')[1], true);
        source.Intercept = target.Intercept = async (context, store) =>
        {
            if (context.Request.Path != $"/_ring/{hook}" || !broken)
            {
                await store(context);
                return;
            }

            context.Response.StatusCode = how == "fails" ? 500 : 200;
            context.Response.Headers["Ring-Cursor"] = "1";
            context.Response.ContentLength = how == "breaks" ? 1000 : null;
            await (how == "hangs"
                ? Task.Delay(-1, context.RequestAborted)
                : context.Response.WriteAsync(how == "fails" ? "disk on fire" : "\n"));
        };

        bench.Publish(bench.Table([0], Bench.Transfer()));
        await Bench.Eventually(() => target.Progress?.Error?.Contains(error) == true);

        Assert.Equal(HttpStatusCode.NoContent, await bench.PutAsync(target, "c", "3"));
        Assert.Equal((3, null), (source.Store.Count(), source.Progress));
        broken = false;
        await Bench.Eventually(() => target.Progress?.Phase == MovePhase.Done);
        Assert.Equal(3, target.Store.Count());
    }

    [Fact]
    public async Task An_export_streams_into_the_target_before_it_has_ended()
    {
        await using var bench = new Bench();
        var (source, target) = await WithDataAsync(bench);
        var (chunk, arrived, total) = (new byte[1 << 20], new SemaphoreSlim(0), 0L);
        source.Intercept = async (context, store) =>
        {
            for (var sent = 0;
                context.Request.Path == "/_ring/export" && !context.Request.Query.ContainsKey("since") && sent < 40;
                sent++)
            {
                if (sent == 0)
                {
                    context.Response.Headers["Ring-Cursor"] = "1";
                }

                await context.Response.Body.WriteAsync(chunk);
                await (sent == 0 ? arrived.WaitAsync(Bench.Patience) : Task.CompletedTask);
            }

            await (context.Request.Path == "/_ring/export" ? Task.CompletedTask : store(context));
        };
        target.Intercept = async (context, store) =>
        {
            if (context.Request.Path != "/_ring/import")
            {
                await store(context);
                return;
            }

            context.Features.Get<Microsoft.AspNetCore.Http.Features.IHttpMaxRequestBodySizeFeature>()!.MaxRequestBodySize = null;
            for (var buffer = new byte[65536]; await context.Request.Body.ReadAsync(buffer) is > 0 and var count; total += count)
            {
                arrived.Release();
            }
        };

        bench.Publish(bench.Table([0], Bench.Transfer()));
        await Bench.Eventually(() => target.Progress?.Phase == MovePhase.Done);

        Assert.Equal(40 << 20, total);
    }

    [Fact]
    public async Task A_source_that_restarts_after_its_release_forwards_from_its_journal_alone()
    {
        await using var bench = new Bench();
        var (source, target) = await WithDataAsync(bench);
        bench.Publish(bench.Table([0], Bench.Transfer()));
        await Bench.Eventually(() => target.Progress?.Phase == MovePhase.Done);
        await bench.PutAsync(target, "a", "newer");

        await source.KillSidecarAsync();
        await source.StartSidecarAsync();

        Assert.Equal((HttpStatusCode.OK, "newer"), await bench.GetAsync(source, "a"));
        Assert.Equal(MovePhase.Released, source.Progress!.Phase);
    }

    [Fact]
    public async Task A_sidecar_whose_journal_is_damaged_is_not_the_member_that_was_admitted()
    {
        await using var bench = new Bench();
        var (source, _) = await WithDataAsync(bench);
        var table = source.View.Table!;
        await source.KillSidecarAsync();
        await File.WriteAllTextAsync(Path.Combine(source.Options.StateDir, "journal.json"), "{\"id\":");

        await source.StartSidecarAsync();
        bench.Publish(table, source);

        Assert.Equal(Verdict.Hold, source.View.ForRequest(0, 0));
        Assert.Equal(2, source.Store.Count());
    }

    [Fact]
    public async Task A_write_is_acknowledged_once_every_replica_has_it_or_has_been_replaced()
    {
        await using var bench = new Bench();
        var (primary, kept, lost) = (await bench.AddAsync(), await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([0, 1, 2]));
        Assert.Equal(HttpStatusCode.NoContent, await bench.PutAsync(kept, "a", "1"));
        Assert.Equal((1, 1, 1), (primary.Store.Count(), kept.Store.Count(), lost.Store.Count()));

        await lost.KillSidecarAsync();
        var write = bench.PutAsync(primary, "b", "2");
        await Bench.Eventually(() => kept.Store.Count() == 2);
        Assert.False(write.IsCompleted);
        bench.Publish(bench.Table([0, 1]), primary, kept);

        Assert.Equal(HttpStatusCode.NoContent, await write);
    }

    [Fact]
    public async Task A_move_waits_for_a_replica_that_has_not_heard_of_it_and_writes_go_on()
    {
        await using var bench = new Bench();
        var (source, target, replica) = (await bench.AddAsync(), await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([0, 2]));
        var moving = bench.Table([0, 2], Bench.Transfer());

        bench.Publish(moving, source, target);

        await Bench.Eventually(() => target.Progress is not null);
        Assert.Contains("kv-2 has no open move m", target.Progress!.Error);
        Assert.Equal(HttpStatusCode.NoContent, await bench.PutAsync(source, "a", "1"));
        bench.Publish(moving, replica);
        await Bench.Eventually(() => target.Progress?.Phase == MovePhase.Done);
        Assert.Equal(HttpStatusCode.NoContent, await bench.PutAsync(source, "b", "2"));
        Assert.Equal((2, 2), (target.Store.Count(), replica.Store.Count()));
    }

    [Fact]
    public async Task A_former_replica_does_not_hold_up_a_primary_that_has_yet_to_hear_of_it()
    {
        await using var bench = new Bench();
        var (primary, former) = (await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([0, 1]));

        bench.Publish(bench.Table([0]), former);

        Assert.Equal(HttpStatusCode.NoContent, await bench.PutAsync(primary, "a", "1"));
        Assert.Equal((1, 0), (primary.Store.Count(), former.Store.Count()));
    }

    [Fact]
    public async Task A_replica_that_has_been_promoted_refuses_its_old_primarys_writes()
    {
        await using var bench = new Bench();
        var deposed = await bench.AddAsync(options => options with { Limits = new() { HoldTimeout = TimeSpan.FromSeconds(1) } });
        var promoted = await bench.AddAsync();
        bench.Publish(bench.Table([0, 1]));
        bench.Publish(bench.Table([1], epoch: 2), promoted);

        Assert.Equal(HttpStatusCode.BadGateway, await bench.PutAsync(deposed, "a", "1"));
        Assert.Equal((0, 0), (deposed.Store.Count(), promoted.Store.Count()));
    }

    private static async Task<(BenchPod Source, BenchPod Target)> WithDataAsync(Bench bench, SidecarLimits? limits = null)
    {
        SidecarOptions Adjust(SidecarOptions options) => options with { Limits = limits ?? new() };
        var pods = (Source: await bench.AddAsync(Adjust), await bench.AddAsync(Adjust));
        bench.Publish(bench.Table([0]));
        await bench.PutAsync(pods.Source, "a", "1");
        await bench.PutAsync(pods.Source, "b", "2");
        return pods;
    }
}
