using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using RingOperator.Routing.Reports;

namespace RingOperator.AspNetCore.Tests;

public sealed class HookTests
{
    [Fact]
    public async Task Real_sidecars_carry_a_move_through_the_mapped_hooks_with_a_write_made_during_the_copy()
    {
        var (from, to) = (new Notes(), new Notes());
        await using WebApplication fromApp = await from.ServeAsync(), toApp = await to.ServeAsync();
        await using var bench = new Bench();
        var source = await bench.AddAsync(options => options with { App = new(fromApp.Url()) });
        var target = await bench.AddAsync(options => options with { App = new(toApp.Url()) });
        bench.Publish(bench.Table([0]));
        await bench.SendAsync(HttpMethod.Put, $"{target.Proxy}/kv/a/1");
        await bench.SendAsync(HttpMethod.Put, $"{target.Proxy}/kv/b/2");
        from.During = call =>
            call == "export 2" ? bench.SendAsync(HttpMethod.Put, $"{source.Proxy}/kv/late/3") : Task.CompletedTask;

        bench.Publish(bench.Table([0], Bench.Transfer()));
        await Bench.Eventually(() => target.Progress?.Phase == MovePhase.Done);
        Assert.Equal(["export 2", "export 1"], from.Calls.Take(2));
        Assert.Equal(3, from.Texts.Count);
        bench.Publish(bench.Table([1], epoch: 2));
        await Bench.Eventually(() => from.Texts.IsEmpty);

        Assert.Equal((HttpStatusCode.OK, "1 Primary 2"), await bench.GetAsync(source, "a"));
        Assert.Equal((HttpStatusCode.OK, "3 Primary 2"), await bench.GetAsync(source, "late"));
    }

    [Fact]
    public async Task A_handler_is_told_of_its_replicas_and_is_not_run_for_a_request_that_bypassed_the_sidecar()
    {
        await using var app = await new Notes().ServeAsync();
        await using var bench = new Bench();
        var primary = await bench.AddAsync(options => options with { App = new(app.Url()) });
        await bench.AddAsync();
        var table = bench.Table([0, 1], epoch: 7);
        bench.Publish(table);

        Assert.Equal(
            (HttpStatusCode.OK, $"/replicas/kv-1/{table.SlotOf("a")}/7/replicate"), await bench.GetAsync(primary, "a/replica"));
        Assert.Equal(HttpStatusCode.BadRequest, (await bench.SendAsync(HttpMethod.Put, $"{app.Url()}/kv/a/1")).Status);
    }

    [Theory]
    [InlineData("Ring-Slot", "65536")]
    [InlineData("Ring-Epoch", "-1")]
    [InlineData("Ring-Replicas", "/replicas")]
    public void A_malformed_header_is_named(string name, string value)
    {
        var request = new DefaultHttpContext().Request;
        (request.Headers["Ring-Slot"], request.Headers["Ring-Epoch"], request.Headers["Ring-Role"]) = ("1", "2", "new");
        Assert.Equal(RingRole.Unknown, RingRequest.From(request)!.Role);

        request.Headers[name] = value;
        Assert.Contains(name, Assert.Throws<BadHttpRequestException>(() => RingRequest.From(request)).Message);
    }

    [Fact]
    public async Task A_failure_is_told_in_the_answer_and_once_an_export_has_begun_breaks_the_connection()
    {
        await using var app = await new Notes { During = _ => throw new IOException("The disk is full.") }.ServeAsync();
        await using var bench = new Bench();

        Assert.Equal(
            (HttpStatusCode.InternalServerError, "The disk is full."),
            await bench.SendAsync(HttpMethod.Post, $"{app.Url()}/_ring/drop?first=0&last=1"));
        await Assert.ThrowsAsync<HttpRequestException>(() =>
            bench.SendAsync(HttpMethod.Get, $"{app.Url()}/_ring/export?first=0&last=1"));
    }

    [Fact]
    public async Task An_import_waits_for_a_drop_of_its_slots_that_was_given_up_and_for_no_other()
    {
        var (stuck, arrived) = (new TaskCompletionSource(), new TaskCompletionSource());
        var notes = new Notes { During = call => call == "drop 0-7" ? stuck.Task : Task.CompletedTask };
        await using var app = await notes.ServeAsync(first => first.Use((context, next) =>
        {
            // The hook has run, or queued, by the time that this returns.
            var running = next(context);
            _ = context.Request.Path == "/_ring/import" && arrived.TrySetResult();
            return running;
        }));
        await using var bench = new Bench();
        using var giveUp = new CancellationTokenSource();
        var drop = bench.Client.PostAsync($"{app.Url()}/_ring/drop?first=0&last=7", null, giveUp.Token);
        await Bench.Eventually(() => !notes.Calls.IsEmpty);
        await giveUp.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => drop);

        var import =
            bench.SendAsync(HttpMethod.Post, $"{app.Url()}/_ring/import?first=7&last=7", """[{"Slot":7,"Key":"k","Text":"v"}]""");
        await arrived.Task.WaitAsync(Bench.Patience);
        await bench.SendAsync(HttpMethod.Post, $"{app.Url()}/_ring/drop?first=8&last=9");
        var calls = notes.Calls.ToList();
        stuck.SetResult();

        Assert.Equal(["drop 0-7", "drop 8-9"], calls);
        Assert.Equal((HttpStatusCode.OK, "v"), ((await import).Status, notes.Texts["k"].Text));
    }

    [Fact]
    public async Task An_import_may_be_larger_than_the_servers_limit_on_bodies()
    {
        await using var app = await new Notes().ServeAsync();
        await using var bench = new Bench();

        var (status, _) =
            await bench.SendAsync(HttpMethod.Post, $"{app.Url()}/_ring/import?first=0&last=0", "[]".PadRight(30_000_001));

        Assert.Equal(HttpStatusCode.OK, status);
    }

    [Theory]
    [InlineData("first=0", "127.0.0.1", HttpStatusCode.BadRequest, "last must be a slot")]
    [InlineData("first=-1&last=3", "127.0.0.1", HttpStatusCode.BadRequest, "first must be a slot")]
    [InlineData("first=4&last=3", "::1", HttpStatusCode.BadRequest, "do not ascend")]
    [InlineData("first=0&last=3", "192.0.2.1", HttpStatusCode.Forbidden, "only to this pod's sidecar")]
    public async Task A_call_with_bad_slots_or_from_another_host_does_not_reach_the_app(
        string query, string caller, HttpStatusCode status, string why)
    {
        var notes = new Notes();
        await using var app = await notes.ServeAsync(first => first.Use((context, next) =>
        {
            context.Connection.RemoteIpAddress = IPAddress.Parse(caller);
            return next(context);
        }));
        await using var bench = new Bench();

        var answer = await bench.SendAsync(HttpMethod.Post, $"{app.Url()}/_ring/drop?{query}");

        Assert.Equal((status, 0), (answer.Status, notes.Calls.Count));
        Assert.Contains(why, answer.Body);
    }

    [Fact]
    public async Task The_instance_is_each_apps_own_and_is_withheld_while_the_app_is_not_ready()
    {
        var notes = new Notes();
        await using WebApplication one = await notes.ServeAsync(), other = await notes.ServeAsync();
        await using var bench = new Bench();
        Task<(HttpStatusCode Status, string Body)> Ask(WebApplication app) =>
            bench.SendAsync(HttpMethod.Get, $"{app.Url()}/_ring/instance");

        Assert.Equal(await Ask(one), await Ask(one));
        Assert.NotEqual(await Ask(one), await Ask(other));
        notes.IsReady = false;
        Assert.Equal(HttpStatusCode.ServiceUnavailable, (await Ask(one)).Status);
    }

    [Fact]
    public async Task Hooks_that_are_no_service_are_refused_at_the_start()
    {
        var error = await Assert.ThrowsAsync<InvalidOperationException>(() =>
            TestApp.StartAsync(_ => { }, app => app.MapHandoffHooks<Notes>()));

        Assert.Contains($"{nameof(ServiceCollectionServiceExtensions.AddSingleton)}<Notes>", error.Message);
    }
}
