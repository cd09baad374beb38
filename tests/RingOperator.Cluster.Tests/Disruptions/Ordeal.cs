using k8s.Models;
using RingOperator.Controller.Resources;
using RingOperator.Routing;

namespace RingOperator.Cluster.Tests;

/// <summary>
/// A settled ring under four clients that never retry. Of its keys, 1,000 are written beforehand and never again.
/// </summary>
internal sealed record Ordeal(Setup Setup, Sandbox Sandbox, Ring Ring, RingWatcher Watcher, Load Load)
{
    private const int RestingKeys = 1000;
    private const int BusyKeys = 400;

    public static async Task<Ordeal> StartAsync(Sandbox sandbox, Setup setup)
    {
        var ring = await setup.DeployAsync(sandbox);
        await ring.SettledAsync(setup.Members);
        var watcher = sandbox.Own(new RingWatcher(sandbox, ring));
        var load = await Load.StartAsync(sandbox, RestingKeys + BusyKeys, clients: 4, resting: RestingKeys);
        return new(setup, sandbox, ring, watcher, load);
    }

    public static IEnumerable<string> EpochsThatFell(RoutingTable before, RoutingTable after) =>
        from vnode in Enumerable.Range(0, after.Owners.Length)
        let slot = after.SlotsOf(vnode).First
        where after.Epochs[vnode] < before.Epochs[before.VnodeOf(slot)]
        select $"Slot {slot} went from epoch {before.Epochs[before.VnodeOf(slot)]} to {after.Epochs[vnode]}.";

    /// <summary>Starts a rollout, and waits until none of the pods that were there is left.</summary>
    public async Task RollAsync(Func<Task>? start = null)
    {
        var old = await Sandbox.PodsAsync();
        await (start?.Invoke() ?? Sandbox.KubectlAsync("rollout", "restart", "statefulset/kv"));
        foreach (var pod in old.OrderByDescending(pod => pod.Name(), StringComparer.Ordinal))
        {
            await Sandbox.GoneAsync(pod);
        }
    }

    /// <summary>Waits until the ring is stalled for this reason, and gives the message.</summary>
    public async Task<string> StalledAsync(string reason)
    {
        var state = await Eventually.ReadAsync(
            $"the ring to stall with {reason}",
            Ring.ReadAsync,
            ring => ring.Is(Condition.Stalled) && ring.Status[Condition.Stalled]!.Reason == reason);
        var message = state.Status[Condition.Stalled]!.Message;
        Sandbox.Say($"The ring is Stalled, {reason}: {message}");
        return message;
    }

    /// <summary>Waits until the ring is Ready on just the pods that are there, with every copy and no spare.</summary>
    public async Task<RoutingTable> SettledAsync(int? members = null)
    {
        await new Trial(Sandbox, Ring, Watcher, Load).SettledOnPodsAsync(members ?? Setup.Members);
        var table = await Ring.TableAsync();
        Assert.All(table.Owners, owners => Assert.Equal(Setup.Copies, owners.Length));
        return table;
    }

    /// <summary>The end of a planned change: nothing is lost, no request failed, and no vnode was two copies short.</summary>
    public async Task<IReadOnlyList<Operation>> FinishAsync(int? members = null)
    {
        var operations = await FinishAfterFaultAsync(members);
        Expect.None("failed requests", operations.Where(operation => operation.Error is not null));
        Expect.None(
            "tables that leave a vnode too few copies",
            from table in (await Watcher.HistoryAsync()).Tables.Select(entry => entry.Table)
            let fewest = table.Owners.Min(owners => owners.Length)
            where fewest < Math.Max(Setup.Copies - 1, 1)
            select $"Generation {table.Generation} has a vnode with {fewest} of {Setup.Copies} copies.");
        return operations;
    }

    /// <summary>Requests may have failed on the way, but each key behaved as one register and can be read at the end.</summary>
    public async Task<IReadOnlyList<Operation>> FinishAfterFaultAsync(int? members = null)
    {
        await SettledAsync(members);
        var operations = await Load.FinishAsync();
        Expect.None("lost writes or stale reads", Linearizability.Violations(operations));
        Expect.None(
            "keys that cannot be read at the end",
            operations.GroupBy(each => each.Key).Select(ofKey => ofKey.Last()).Where(last => last.Error is not null));
        Expect.None("counters that went back", (await Watcher.HistoryAsync()).CountersThatWentBack());
        Assert.Null((await Ring.ReadAsync()).Status.LastLoss);
        return operations;
    }
}
