using System.Net;
using RingOperator.Routing;
using RingOperator.Routing.Reports;
using RingOperator.Tests;

namespace RingOperator.Sidecar.Tests;

public sealed class PreStopTests
{
    [Fact]
    public async Task The_hook_of_a_native_sidecar_starts_its_drain_waits_for_it_and_leaves_it_running()
    {
        await using var bench = new Bench();
        var leaving = await bench.AddAsync(options => options with { Linger = TimeSpan.Zero });
        var staying = await bench.AddAsync();
        bench.Publish(bench.Table([0]));
        await bench.PutAsync(leaving, "a", "1");
        var appsHook = bench.SendAsync(HttpMethod.Get, $"{leaving.Admin}/drained");

        using var hook = Hook(leaving.Ports.Replicas);
        var exit = hook.ExitCodeAsync();
        await Bench.Eventually(() => leaving.View.Stopping || exit.IsCompleted);
        bench.Publish(bench.Table([0], Bench.Transfer()));
        await Bench.Eventually(() => staying.Progress?.Phase == MovePhase.Done);
        Assert.False(exit.IsCompleted || appsHook.IsCompleted, hook.Output);
        bench.Publish(bench.Table(
            [1], epoch: 2, edit: member => member.Name == "kv-0" ? member with { State = MemberState.Drained } : member));

        Assert.Equal((0, HttpStatusCode.OK), (await exit, (await appsHook).Status));
        Assert.Equal((HttpStatusCode.OK, "1"), await bench.GetAsync(staying, "a"));
        Assert.False(leaving.Sidecar!.Lifetime.ApplicationStopping.IsCancellationRequested);
        await leaving.Sidecar.StopAsync().WaitAsync(Bench.Patience);
    }

    [Fact]
    public async Task Only_a_POST_to_the_port_on_loopback_starts_a_drain()
    {
        await using var bench = new Bench();
        var pod = await bench.AddAsync();
        bench.Publish(bench.Table([0]));

        foreach (var port in new[] { pod.Admin, pod.Peer, pod.Proxy })
        {
            await bench.SendAsync(HttpMethod.Post, port + PreStop.Route);
        }

        await bench.SendAsync(HttpMethod.Get, $"http://127.0.0.1:{pod.Ports.Replicas}{PreStop.Route}");

        Assert.False(pod.View.Stopping);
    }

    [Fact]
    public async Task A_hook_with_the_wrong_port_fails_and_says_what_to_check()
    {
        await using var bench = new Bench();
        var pod = await bench.AddAsync();

        using var hook = Hook(pod.Ports.Admin);

        Assert.Equal(1, await hook.ExitCodeAsync());
        Assert.Contains("--replicas-port", hook.Output);
    }

    private static RunningProgram Hook(int port) => new("RingOperator.Sidecar", [], "pre-stop", $"--replicas-port={port}");
}
