using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Journaling;
using RingOperator.Redis.Cluster;
using RingOperator.Routing;

namespace RingOperator.Redis.Members;

/// <summary>
/// Brings this pod's Redis in line with the table's members: it meets those that stay, forgets those that have gone, and takes
/// its slots where no node has them. It changes no other server, and nothing that it sends can delete a key.
/// </summary>
internal sealed partial class Membership(RedisLinks links, ILogger log)
{
    /// <summary>Once it has begun to join, the nodes that it knows are current ones.</summary>
    private bool _joining;
    private string? _lastChange;

    /// <summary>Whether it owned no slot when last seen, and no owner knew it.</summary>
    public bool Outside { get; private set; } = true;

    /// <summary>Takes the next steps, and says what is still awaited. Null once the map is as the table wants it.</summary>
    /// <param name="lost">Slots whose last holder the ring has given up.</param>
    public async Task<string?> TendAsync(List<RedisMember> members, RedisMember self, NodeMap map, SlotSet lost)
    {
        Outside &= self.Owned.IsEmpty;
        if (self.Leaves)
        {
            (_joining, Outside) = (false, true);
            return await AwaitForgettingAsync(members, self);
        }

        if (map.Nodes.Values.Where(node => HasGone(node, members, lost) && node != map.Self).ToList() is [_, ..] gone)
        {
            await Task.WhenAll(gone.Select(node => ChangeAsync(self, "FORGET", node.Id)));
            return $"It is forgetting {gone[0]}.";
        }

        var peers = members.FindAll(member => member != self && !member.Leaves);
        var unmet = peers.FindAll(peer => map.Nodes.GetValueOrDefault(peer.Id) is not { Linked: true, IsFailing: false });
        var unclaimed = self.Owned.Except(map.Assigned);
        if (unmet.Count == 0 && unclaimed.IsEmpty && map.Self is { Slots.IsEmpty: false, Epoch: > 0 })
        {
            return await AwaitServiceAsync(self, map);
        }

        var survey = await Survey.TakeAsync(links, members);
        unmet.AddRange(peers.Except(unmet).Where(peer => survey[peer]?.Knows(self.Id) == false).ToList());
        await MeetAsync(survey, self, map, unmet, lost);
        return await ClaimAsync(survey, self, map, unclaimed)
            ?? (unmet.Count > 0 ? $"It has yet to meet {unmet[0].Name}." : await AwaitServiceAsync(self, map));
    }

    /// <summary>A live node that the table lacks may be one that a newer table has, and one with slots may have keys.</summary>
    private static bool HasGone(RedisNode node, List<RedisMember> members, SlotSet lost) =>
        members.Find(member => member.Id == node.Id) is { } member
            ? member.Leaves && node.Slots.IsEmpty
            : node.IsFailing && node.Slots.Except(lost).IsEmpty;

    private async Task<string?> AwaitForgettingAsync(List<RedisMember> members, RedisMember self)
    {
        var survey = await Survey.TakeAsync(links, members.FindAll(member => member.Entry.IsLive && !member.Leaves));
        return survey.Members.Find(peer => survey[peer]?.Knows(self.Id) != false) is { } slow
            ? $"{slow.Name} has yet to forget it."
            : null;
    }

    private async Task<string?> AwaitServiceAsync(RedisMember self, NodeMap map) =>
        map.Assigned.Ranges.Sum(range => range.Count) == DriverTerms.Of(HandoffDriver.Redis)!.Slots
        && await links.ServesAsync(self.Host)
            ? null
            : "Its Redis does not yet see every slot served.";

    /// <summary>
    /// A newcomer makes the first move, since it may bring the map of an earlier time in the cluster and must drop that first.
    /// Nodes whose claims contradict the table stay apart: on meeting, Redis would settle that by deleting keys.
    /// </summary>
    private async Task MeetAsync(Survey survey, RedisMember self, NodeMap map, List<RedisMember> unmet, SlotSet lost)
    {
        var owners = survey.Members.Where(member => !member.Owned.IsEmpty).Select(member => survey[member]).OfType<NodeMap>();
        bool IsInside(RedisMember member) => !member.Owned.IsEmpty || owners.Any(owner => owner.Knows(member.Id));
        Outside = !IsInside(self);
        if (!_joining && Outside && map.Nodes.Count > 1)
        {
            if (!owners.Any() || !map.Self.Slots.IsEmpty)
            {
                return;
            }

            // Redis refuses this while it has a key.
            await ChangeAsync(self, "RESET", "SOFT");
        }
        else if (self.ConflictWith(map, lost) is not null)
        {
            return;
        }

        _joining = true;
        await Task.WhenAll(unmet
            .Where(peer => IsInside(peer) && survey[peer] is { } theirs && peer.ConflictWith(theirs, lost) is null)
            .Select(peer => ChangeAsync(self, "MEET", $"{peer.Host}", links.Port)));
    }

    private async Task<string?> ClaimAsync(Survey survey, RedisMember self, NodeMap map, SlotSet unclaimed)
    {
        if (unclaimed.IsEmpty && (map.Self.Epoch > 0 || map.Self.Slots.IsEmpty))
        {
            return null;
        }

        if (survey.ObstacleFor(self) is { } obstacle)
        {
            return obstacle;
        }

        if (survey.ClusterOf(self).Find(peer => !survey[peer]!.Assigned.Intersect(unclaimed).IsEmpty) is { } dissenter)
        {
            return $"{dissenter.Name} still has a node for slots {unclaimed.Intersect(survey[dissenter]!.Assigned)}.";
        }

        // See Survey.ObstacleToLeaving for why an owner must not stay at epoch 0.
        await (unclaimed.IsEmpty
            ? ChangeAsync(self, "BUMPEPOCH")
            : ChangeAsync(self, "ADDSLOTSRANGE", [.. unclaimed.Ranges.SelectMany(run => new object[] { run.First, run.Last })]));
        return "It is taking its slots.";
    }

    private async Task ChangeAsync(RedisMember self, string change, params object[] arguments)
    {
        await links.CallAsync(self.Host, "CLUSTER", [change, .. arguments]);
        var summary = $"{change} {arguments.FirstOrDefault()}".TrimEnd();
        if (Interlocked.Exchange(ref _lastChange, summary) != summary)
        {
            LogChange(log, summary);
        }
    }

    [LoggerMessage(LogLevel.Information, "Told Redis: CLUSTER {Change}")]
    private static partial void LogChange(ILogger log, string change);
}
