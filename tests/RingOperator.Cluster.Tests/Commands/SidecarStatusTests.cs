using RingOperator.Cli.Commands.Status;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Node)]
public sealed class SidecarStatusTests(ITestOutputHelper output)
{
    private const string Status = "status kv --sidecar-timeout 1m";

    [Fact]
    public Task Status_asks_real_sidecars_and_a_drain_keeps_every_key() => Sandbox.RunAsync(output, async sandbox =>
    {
        var ring = await new KvExample().DeployAsync(sandbox);
        await sandbox.KubectlAsync(
            "create", "role", "viewer", "--verb=get,list", "--resource=shardrings,statefulsets,pods,configmaps");
        await sandbox.KubectlAsync("create", "rolebinding", "viewer", "--role=viewer", "--user=sam");
        var table = await ring.SettledAsync(3);
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        client.BaseAddress = await KvExample.AddressAsync(sandbox);
        var keys = Enumerable.Range(0, 60).Select(number => $"/kv/key-{number}").ToList();
        foreach (var key in keys)
        {
            using var value = new StringContent(key);
            (await client.PutAsync(key, value)).EnsureSuccessStatusCode();
        }

        var status = await Eventually.ReadAsync(
            "each sidecar to show its load",
            () => sandbox.RingctlAsync(Status, StatusJson.Default.RingReport),
            report => report.Members!.TrueForAll(member => member.RequestsPerSecond > 0));
        Assert.Empty(status.Problems!);
        Assert.Equal([table.Generation, table.Generation, table.Generation], status.Members!.Select(row => row.TableGeneration));
        Assert.Matches("(?s)note SidecarsNotAsked.*kv-2 .* Active", await sandbox.RingctlAsync($"{Status} --as sam"));
        Assert.Contains("kv: nothing is wrong", await sandbox.RingctlAsync("doctor kv"));

        await sandbox.RingctlAsync("drain kv kv-1");
        await Eventually.ReadAsync("the drain to show", () => sandbox.RingctlAsync(Status), text => text.Contains("Drain"));
        await sandbox.RingctlAsync("drain kv kv-1 --timeout 3m");

        Assert.Matches(@"kv-1 .* Drained +·+ +0\.0% ", await sandbox.RingctlAsync(Status));
        Assert.Equal(keys, await Task.WhenAll(keys.Select(client.GetStringAsync)));
    });
}
