using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Journaling;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Telemetry;
using RingOperator.Redis.Cluster;
using RingOperator.Redis.Members;
using RingOperator.Redis.Moves;
using RingOperator.Redis.Settings;

namespace RingOperator.Redis;

/// <summary>The driver Redis, as the rest of the sidecar sees it.</summary>
internal static class RedisDriver
{
    /// <summary>What must run for as long as the sidecar does.</summary>
    public static IEnumerable<Func<CancellationToken, Task>> Loops(
        LocalMember local, RedisLinks links, RedisOptions options, MemberMetrics metrics, ILogger log) =>
    [
        new RedisMonitor(local, links, new(links, log), options, log).RunAsync,
        new RedisMoves(local, links, metrics, log).RunAsync,
    ];

    /// <summary>Redis's own nodes.conf has all that a handoff must remember, so a new sidecar has forgotten nothing.</summary>
    public static IJournalStore JournalFor(Identity self)
    {
        var store = new MemoryJournalStore();
        store.Save(new Journal("nodes.conf", self.JournalName, SlotSet.Empty, []));
        return store;
    }
}
