using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Sizing;
using RingOperator.Routing;

namespace RingOperator.Planning.Load;

/// <summary>Decides whether this step places by load, and records the outcome as pins for the waves to carry out.</summary>
internal static class LoadRound
{
    /// <summary>For a draft whose vnodes are all where they belong. Returns whether some now belong elsewhere.</summary>
    public static bool TryPin(Draft draft, RingSize size)
    {
        var placement = draft.Spec.Placement;
        if (!placement.LoadAware.Enabled || draft.Seen.Load is not { } load || !IsDue(draft, size, load))
        {
            return false;
        }

        var members = draft.Members.ConvertAll(member =>
            new Candidate(member.Name, member.Pod!.Zone, member.Leaving ? 0 : member.Pod.Weight));
        if (LoadPlacement.Place(members, [.. draft.Owners], placement, load) is not { } relief)
        {
            return false;
        }

        Pins.Set(draft, members, relief.Owners);
        draft.Notes = draft.Notes with { LastLoadRound = draft.Now };
        var relieved = MemberFacts.Names(relief.Relieved.Select(index => draft.Members[index]));
        draft.Events.Add(new("LoadRebalancing",
            $"Moving {Wording.Count(relief.Moves, "vnode")} to relieve {relieved}. The busiest member serves "
            + $"{relief.PeakBefore:0.00} times its share of {NameOf(placement.LoadAware.Signal)}, "
            + $"and will serve {relief.PeakAfter:0.00}."));
        return true;
    }

    private static string NameOf(LoadSignal signal) =>
        signal switch { LoadSignal.Requests => "requests", LoadSignal.Connections => "connections", _ => "the app's load" };

    private static bool IsDue(Draft draft, RingSize size, RingLoad load) => IsCalm(draft, size) && IsUsable(draft, load)
        && draft.Timers.Set(draft.Notes.LastLoadRound + draft.Spec.Placement.LoadAware.Interval ?? draft.Now).Expired;

    /// <summary>Any change of members would undo the moves, and a ring in trouble has better uses for its bandwidth.</summary>
    private static bool IsCalm(Draft draft, RingSize size) =>
        !draft.Spec.Suspend && draft.Obstacles.Count == 0 && HasSteadyMembers(draft, size);

    private static bool HasSteadyMembers(Draft draft, RingSize size)
    {
        var nobodyComesOrGoes = !draft.Seen.IsRollingOut && draft.Members.Count == size.Asked;
        return nobodyComesOrGoes && draft.Members.Exists(member => member.CanImport)
            && draft.Members.TrueForAll(member => member.CanImport || IsDrainedByHand(member));
    }

    private static bool IsDrainedByHand(MemberFacts member) =>
        member is { Live: true, Departure: Departure.Annotated, Copies: 0 };

    private static bool IsUsable(Draft draft, RingLoad load)
    {
        var spec = draft.Spec.Placement.LoadAware;
        var isFresh = draft.Now - load.At <= 2 * spec.Interval && !(load.At <= draft.Notes.LastLoadRound);
        var coversAllMembers = draft.Members.TrueForAll(member => load.Pods.Contains(member.Entry.Uid!));
        var leastPerSecond = (double)spec.MinRequestsPerSecond * draft.Members.Count(member => member.CanImport);
        return isFresh && coversAllMembers && SaysEnough(load.Earlier) && SaysEnough(load.Later);

        bool SaysEnough(LoadWindow window) => window.Signal == spec.Signal
            && window.Loads.Length == draft.Owners.Count && window.Loads.Sum() >= leastPerSecond * window.Seconds;
    }
}
