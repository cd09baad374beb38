using System.Collections.Immutable;
using RingOperator.Planning.Drafting;
using RingOperator.Routing;

namespace RingOperator.Planning.Members;

/// <summary>
/// Under leases, a member that has no replicas gets its lease from witnesses. They are chosen so as not to fail with it, and
/// changed as little as can be.
/// </summary>
internal sealed class WitnessChoice
{
    private const int Wanted = 2;

    private readonly Draft _draft;
    private readonly Dictionary<string, MemberFacts> _members;
    private readonly List<MemberFacts> _fit;
    private readonly Dictionary<string, int> _duties;

    private WitnessChoice(Draft draft)
    {
        _draft = draft;
        _members = draft.Members.Where(member => !member.Removed).ToDictionary(member => member.Name);
        _fit = [.. _members.Values.Where(IsFit).OrderBy(member => member.Name, StringComparer.Ordinal)];
        _duties = _members.Values.SelectMany(member => member.Entry.Witnesses?.Names ?? []).CountBy(name => name).ToDictionary();
    }

    /// <summary>For a draft whose members have their next states.</summary>
    public static void Write(Draft draft)
    {
        var choice = draft.Spec is { StateIsExternal: true, UsesLeases: true } ? new WitnessChoice(draft) : null;
        foreach (var member in draft.Members.Where(member => choice is not null || member.Entry.Witnesses is not null))
        {
            member.Entry = member.Entry with { Witnesses = choice?.For(member) };
        }
    }

    private static bool IsFit(MemberFacts member) => member is { Entry.IsLive: true, Responsive: true, Terminating: false };

    private static bool ShareNode(MemberFacts one, MemberFacts other) => one.Pod?.Node is { } node && node == other.Pod?.Node;

    private Witnesses? For(MemberFacts member)
    {
        var (before, isLive) = (member.Entry.Witnesses ?? new([]), member.Entry.IsLive);
        var names = isLive ? Choose(member, before.Names) : before.Names.RemoveAll(name => !_members.ContainsKey(name));
        var wasLive = member.PreviousState is MemberState.Active or MemberState.Draining or MemberState.Drained;
        var doubted = wasLive && !isLive ? _draft.Generation : before.Doubted;
        return names.IsEmpty ? null : new(names, names.Count(KnownToAsk(member, before).Contains), doubted);
    }

    /// <summary>One that has read the last table asks all whom it names. A new incarnation has read none as a member.</summary>
    private ImmutableArray<string> KnownToAsk(MemberFacts member, Witnesses before) =>
        member.Entry.Admitted == _draft.Generation ? []
        : member is { Entry.IsLive: true, Acknowledged: true } ? before.Names
        : before.Names[..before.Sworn];

    /// <summary>Those that stay come first, in their order.</summary>
    private ImmutableArray<string> Choose(MemberFacts member, ImmutableArray<string> present)
    {
        var staying = present.RemoveAll(name => !_members.TryGetValue(name, out var witness) || !IsFit(witness));
        if (staying.Length == Wanted && !staying.Any(name => ShareNode(member, _members[name])))
        {
            return staying;
        }

        var best = _fit.Where(other => other != member)
            .OrderBy(other => (
                ShareNode(member, other),
                !staying.Contains(other.Name),
                other.Pod!.Zone == member.Entry.Zone,
                _duties.GetValueOrDefault(other.Name)))
            .Take(Wanted)
            .Select(other => other.Name)
            .ToList();
        var added = best.Except(staying).ToList();
        added.ForEach(name => _duties[name] = _duties.GetValueOrDefault(name) + 1);
        return [.. staying.Where(best.Contains), .. added];
    }
}
