using System.Net.Sockets;
using k8s;
using k8s.Models;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Disruptions)]
public sealed class NodeTests(ITestOutputHelper output)
{
    /// <summary>How curl ends when nothing answers. A refusal or a missing route is 7.</summary>
    private const int TimedOut = 28;

    [Fact]
    public Task A_node_that_is_cut_off_is_silent_both_ways_while_its_pods_run_on() => Sandbox.RunAsync(output, async sandbox =>
    {
        var nodes = await Nodes.BorrowAsync(sandbox);
        var all = await Nodes.ListAsync();
        var (node, other) = (all[0].Name, all[1].Name);
        var inside = await ServeAsync(sandbox, "inside", node);
        var outside = await ServeAsync(sandbox, "outside", other);
        var (here, there) = (FileServer.UrlOf(await inside.ReadyAsync()), FileServer.UrlOf(await outside.ReadyAsync()));
        async Task<IEnumerable<int>> CrossAsync() => (await Task.WhenAll(
            FileServer.FetchAsync(here),
            Nodes.RunAsync(other, FileServer.Curl(here)),
            Nodes.RunAsync(node, FileServer.Curl(there)))).Select(curl => curl.ExitCode);
        Assert.Equal([0, 0, 0], await CrossAsync());

        await nodes.CutOffAsync(node);

        Assert.Equal([TimedOut, TimedOut, TimedOut], await CrossAsync());
        await nodes.ReadyAsync(node, ready: false);
        Assert.Equal("inside", (await Nodes.RunAsync(node, FileServer.Curl($"{here}/name"))).Output);
        Assert.Equal("outside", await outside.ReadAsync("name"));

        await nodes.HealAsync(node);

        Assert.Equal([0, 0, 0], await CrossAsync());
        await nodes.ReadyAsync(node);
        Assert.Equal("inside", await inside.ReadAsync("name"));
        await inside.ReadyAsync(restarts: 0);
    });

    [Fact]
    public Task A_node_that_is_powered_off_closes_no_connection_and_comes_back_with_its_volumes() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var nodes = await Nodes.BorrowAsync(sandbox);
            var node = (await Nodes.ListAsync())[0].Name;
            FileServer[] servers =
                [await ServeAsync(sandbox, "bound", node, Volumes.Local), await ServeAsync(sandbox, "free", node)];
            var pod = await servers[0].ReadyAsync();
            using var connection = new TcpClient();
            await connection.ConnectAsync(pod.Status.PodIP, FileServer.Port);
            var spaces = await PidNamespacesAsync(node);
            Assert.NotEmpty(spaces.Intersect(await PidNamespacesAsync()));

            await nodes.PowerOffAsync(node);

            Assert.Empty(spaces.Intersect(await PidNamespacesAsync()));
            Assert.Equal(TimedOut, (await FileServer.FetchAsync(FileServer.UrlOf(pod))).ExitCode);
            Assert.False(connection.Client.Poll(TimeSpan.Zero, SelectMode.SelectRead), "A FIN or RST left the node.");

            await nodes.PowerOnAsync(node);

            foreach (var server in servers)
            {
                await server.ReadyAsync(restarts: 1);
                Assert.Equal(server.Name, await server.ReadAsync("name"));
            }
        });

    [Fact]
    public Task A_drain_takes_a_network_volume_to_a_new_node_and_strands_a_local_one() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var nodes = await Nodes.BorrowAsync(sandbox);
            var all = await Nodes.ListAsync();
            var old = all[0];
            var bound = await ServeAsync(sandbox, "bound", old.Name, Volumes.Local);
            var free = await ServeAsync(sandbox, "free", old.Name);
            var added = await nodes.AddAsync(old.Zone);
            await Task.WhenAll(all.Select(node => nodes.CordonAsync(node.Name)));

            await nodes.DrainAsync(old.Name, "--pod-selector=app in (bound, free)");

            await free.PodAsync($"move to {added}", pod => pod.Spec.NodeName == added);
            Assert.Equal("free", await free.ReadAsync("name"));
            await bound.PodAsync("be held by its volume", pod => pod.Status.Conditions?.Any(condition =>
                condition.Reason == "Unschedulable" && condition.Message.Contains("PersistentVolume's node affinity")) == true);

            await nodes.RemoveAsync(old.Name);

            var zones = (await sandbox.Api.CoreV1.ListNodeAsync()).Items
                .ToDictionary(node => node.Name(), node => node.GetLabel("topology.kubernetes.io/zone"));
            Assert.Equal(all.Skip(1).Append(old with { Name = added }).ToDictionary(node => node.Name, node => node.Zone), zones);
            Assert.Equal("free", await free.ReadAsync("name"));
        });

    /// <summary>Starts a server on that node, whose file <c>name</c> holds its name.</summary>
    private static async Task<FileServer> ServeAsync(Sandbox sandbox, string name, string node, string? storageClass = null)
    {
        await new Volumes(sandbox).ClaimAsync(name, storageClass: storageClass);
        var server = await FileServer.StartAsync(sandbox, name, node);
        Assert.Equal(node, (await server.ReadyAsync()).Spec.NodeName);
        Assert.Equal(0, (await server.WriteAsync("name", name)).ExitCode);
        return server;
    }

    /// <summary>Those that have a process: a node's own and its containers', or with no node named, all in the cluster.</summary>
    private static async Task<string[]> PidNamespacesAsync(string? node = null)
    {
        string[] list = ["-c", "readlink /proc/[0-9]*/ns/pid"];
        var command = await (node is null ? Command.RunAsync("sh", list) : Nodes.RunAsync(node, ["sh", .. list]));
        return command.Output.Split('\n', StringSplitOptions.RemoveEmptyEntries);
    }
}
