using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Journaling;
using RingOperator.Protocol.Telemetry;
using RingOperator.Redis.Cluster;
using StackExchange.Redis;

namespace RingOperator.Redis.Moves;

/// <summary>
/// Takes slots from one node to another, in the order that the Redis Cluster specification sets. It keeps no record: the nodes'
/// maps show how far an earlier attempt came, and every step can be taken twice.
/// </summary>
internal sealed class SlotMigration(
    RedisLinks links, Survey survey, RedisMember source, RedisMember target, MemberMetrics metrics)
{
    private const int KeysPerSlot = 100;

    /// <summary>Both servers stand still during MIGRATE, and hold its keys twice. A key that is larger goes alone.</summary>
    private const long BytesPerBatch = 1 << 20;

    private NodeMap From => survey[source]!;

    private NodeMap To => survey[target]!;

    /// <summary>A source that gives up its last slot would else become the target's replica, and copy all its keys.</summary>
    public Task PrepareAsync() => links.CallAsync(source.Host, "CONFIG", "SET", "cluster-allow-replica-migration", "no");

    /// <summary>Once this returns, every node gives the slots to the target and none has them open.</summary>
    public async Task RunAsync(int[] slots, CancellationToken cancel)
    {
        var (given, taken) = (From.Self.Slots, To.Self.Slots);
        var coming = Array.FindAll(slots, slot => !taken.Contains(slot));
        var going = Array.FindAll(coming, given.Contains);
        await RefuseStrangersAsync(slots, coming);

        await SetAsync(target, coming, "IMPORTING", source);
        await SetAsync(source, going, "MIGRATING", target);
        await MoveKeysAsync(coming, cancel);

        // The target comes first, so that the slot never lacks an owner that knows it is one.
        await SetAsync(target, coming, "NODE", target);
        await SetAsync(source, slots, "NODE", target);
        var others = survey.ClusterOf(target).Except([source, target]);
        await Task.WhenAll(others.Select(other => SetAsync(other, slots, "NODE", target)));
    }

    /// <summary>Anything that these two did not bring about themselves could cost a key if the migration went over it.</summary>
    private async Task RefuseStrangersAsync(int[] slots, int[] coming)
    {
        var odd = slots.Where(slot =>
            From.Open.GetValueOrDefault(slot, target.Id) != target.Id || To.Open.GetValueOrDefault(slot, source.Id) != source.Id
            || !(From.Self.Slots.Contains(slot) || From.SlotsOf(target.Id).Contains(slot))
            || survey.Members.Exists(other => other != source && other != target && survey[other] is { } map
                && (map.Self.Slots.Contains(slot) || map.Open.ContainsKey(slot))));
        if (SlotSet.Of(odd) is { IsEmpty: false } elsewhere)
        {
            throw new HandoffException($"Redis has slots {elsewhere} on, or open to, another node than {source.Name} and "
                + $"{target.Name}. Look at them with redis-cli --cluster check.");
        }

        var closed = Array.FindAll(coming, slot => !To.Open.ContainsKey(slot));
        var counts = await Task.WhenAll(closed.Select(slot => links.CallAsync(target.Host, "CLUSTER", "COUNTKEYSINSLOT", slot)));
        if (SlotSet.Of(closed.Where((_, index) => (long)counts[index] > 0)) is { IsEmpty: false } used)
        {
            throw new HandoffException($"{target.Name} already has keys in slots {used}, which the move could overwrite. "
                + "Gather them with redis-cli --cluster fix --cluster-search-multiple-owners.");
        }
    }

    private Task<RedisResult[]> SetAsync(RedisMember at, int[] slots, string state, RedisMember node) =>
        Task.WhenAll(slots.Select(slot => links.CallAsync(at.Host, "CLUSTER", "SETSLOT", slot, state, node.Id)));

    /// <summary>A migrating slot takes no new key, so once it has been seen empty it stays so.</summary>
    private async Task MoveKeysAsync(int[] slots, CancellationToken cancel)
    {
        while (slots.Length > 0)
        {
            var lists = await Task.WhenAll(
                slots.Select(slot => links.CallAsync(source.Host, "CLUSTER", "GETKEYSINSLOT", slot, KeysPerSlot)));
            var keys = await Task.WhenAll(slots.Zip(lists).SelectMany(
                each => ((RedisValue[])each.Second!).Select(name => MeasureAsync(each.First, name))));
            foreach (var batch in Batches(keys))
            {
                cancel.ThrowIfCancellationRequested();
                await MigrateAsync(batch);
            }

            slots = [.. keys.Select(key => key.Slot).Distinct()];
        }
    }

    private async Task<Key> MeasureAsync(int slot, RedisValue name)
    {
        try
        {
            return new(slot, name, (long?)await links.CallAsync(source.Host, "MEMORY", "USAGE", name) ?? 0);
        }
        catch (HandoffException)
        {
            // A key that has gone since it was listed is redirected. Were it anything else, MIGRATE would say so too.
            return new(slot, name, 0);
        }
    }

    private static IEnumerable<List<Key>> Batches(Key[] keys)
    {
        for (var next = 0; next < keys.Length;)
        {
            var (batch, bytes) = (new List<Key>(), 0L);
            for (; next < keys.Length && (batch.Count == 0 || bytes + keys[next].Bytes <= BytesPerBatch); next++)
            {
                batch.Add(keys[next]);
                bytes += keys[next].Bytes;
            }

            yield return batch;
        }
    }

    /// <summary>
    /// A key is on both nodes if an earlier MIGRATE lost its answer. Clients have since used the source's, hence REPLACE.
    /// </summary>
    private async Task MigrateAsync(List<Key> batch)
    {
        object[] to = [$"{target.Host}", links.Port, "", 0, (int)links.MigrateTimeout.TotalMilliseconds, "REPLACE"];
        var credentials = links.Credentials();
        await Task.WhenAll(batch.GroupBy(key => key.Slot, key => (object)key.Name)
            .Select(names => links.CallAsync(source.Host, "MIGRATE", [.. to, .. credentials, "KEYS", .. names])));
        metrics.Imported(batch.Sum(key => key.Bytes));
    }

    private sealed record Key(int Slot, RedisValue Name, long Bytes);
}
