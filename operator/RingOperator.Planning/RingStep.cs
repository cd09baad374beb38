using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Load;
using RingOperator.Planning.Members;
using RingOperator.Planning.Moves;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Recovery;
using RingOperator.Planning.Removals;
using RingOperator.Planning.Sizing;
using RingOperator.Planning.Status;
using RingOperator.Planning.Waves;
using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>
/// The operator's whole policy: a pure function from what it sees, and the time, to what it does next. Its parts are those of
/// "A step" in docs/architecture.md, and each works on the draft as the one before has left it.
/// </summary>
internal static class RingStep
{
    public static Decision Next(Observation seen, DateTimeOffset now)
    {
        if (ForbiddenChange(seen) is { } refusal)
        {
            return new(StatusReport.Refusing(seen, new("ImmutableField", refusal)));
        }

        var draft = Begin(seen, now);
        var size = StoreAdoption.IsDue(seen) ? RingSize.Of(seen).AtLeast(seen.Workload.Replicas) : RingSize.Of(seen);

        var outage = AssessMembers(draft, size);
        RecordOutcomes(draft);
        var vnodesToMove = StartMoves(draft, size, outage);
        WriteEntriesAndNotes(draft, size);
        var pods = new Grants(draft, size).Decide(outage);
        var replicas = WorkloadReplicas.Decide(draft, size);

        replicas.Announce(draft);
        DataLoss.Announce(draft);
        var mustWrite = seen.Restore || replicas.Lower is not null;
        var next = mustWrite || NextTable.HasNews(draft) ? NextTable.Build(draft) : null;
        var status = StatusReport.Of(draft, next ?? seen.Table!, size, outage, replicas, vnodesToMove, Holds.Of(draft, pods));
        return new(status)
        {
            ClaimReplicas = replicas.Claim,
            Table = next,
            Pods = pods,
            LowerReplicas = replicas.Lower,
            Events = [.. draft.Events],
            RecheckAt = draft.Timers.Next,
            Figures = Measurement.Of(draft, size),
        };
    }

    private static Draft Begin(Observation seen, DateTimeOffset now)
    {
        var draft = new Draft(RemovalRequests.ExtendToShunned(seen), now);
        Parking.Read(draft);
        LostTables.AllowFor(draft);
        return draft;
    }

    /// <summary>Works out who is a member, who is leaving, whose turn it is to make way, and who has failed.</summary>
    private static Outage AssessMembers(Draft draft, RingSize size)
    {
        Roster.AdmitNewPods(draft, size.Kept);
        FullVolumes.Mark(draft);
        Leavers.Mark(draft, size);
        size.NoteRefusedShrink(draft);
        Turns.Assign(draft, size);

        var outage = Outage.Of(draft);
        outage.Note(draft);
        outage.MarkDown(draft);
        Leavers.KeepNeeded(draft, size);
        return outage;
    }

    /// <summary>Ends the moves whose outcome is known, and takes copies away from failed members.</summary>
    private static void RecordOutcomes(Draft draft)
    {
        Tenures.MarkEnded(draft);
        MoveFaults.MarkUnreadTables(draft);
        MoveFaults.ShunFailingTargets(draft);
        MoveOutcomes.Settle(draft);
        Failovers.Run(draft);
        Parking.GiveUpOnAbsent(draft);
        Roster.AdmitReturningPods(draft);
        StoreConflict.Note(draft);
        VolumeFaults.Note(draft);
    }

    /// <summary>Places all vnodes and publishes the next wave. Returns how many are still not where they belong.</summary>
    private static int StartMoves(Draft draft, RingSize size, Outage outage)
    {
        if (StoreAdoption.IsDue(draft.Seen) && !StoreAdoption.TryAdopt(draft))
        {
            return draft.Owners.Count;
        }

        // New pins change the goal of a ring that had settled.
        var vnodesToMove = Wave.Run(draft, size, outage);
        return vnodesToMove == 0 && LoadRound.TryPin(draft, size) ? Wave.Run(draft, size, outage) : vnodesToMove;
    }

    private static void WriteEntriesAndNotes(Draft draft, RingSize size)
    {
        Pins.DropSpent(draft);
        Parking.Write(draft, size);
        MemberStates.Write(draft);
        WitnessChoice.Write(draft);
    }

    private static string? ForbiddenChange(Observation seen) => (seen.Table, seen.Spec) switch
    {
        ({ } table, var spec) when table.Slots != spec.Slots || table.KeyHash != spec.KeyHash =>
            $"The ring's keys are placed by {table.KeyHash} over {table.Slots} slots, and that cannot change. "
            + $"Set spec.keyHash back to {table.KeyHash} and spec.slots to {table.Slots}.",

        // Either change would make the ring misjudge which pods have data.
        ({ } table, var spec) when (table.Storage != spec.Storage || table.Driver != spec.Handoff.Driver) && HoldsData(seen) =>
            "The ring holds data, so its storage and its driver cannot change. "
            + $"Set spec.storage back to {table.Storage} and spec.handoff.driver to {table.Driver}.",
        _ => null,
    };

    private static bool HoldsData(Observation seen) => seen.Table is { Driver: not HandoffDriver.None } && seen.AnyVnodeIsOwned;
}
