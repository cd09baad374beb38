using RingOperator.Planning.Drafting;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Planning.Sizing;

/// <summary>How many members the ring should have.</summary>
/// <param name="Asked">The size that the user or the autoscaler asked for.</param>
/// <param name="Kept">The size that the ring works towards: more than asked where less would endanger data.</param>
/// <param name="Managed">The operator sets the workload's replicas.</param>
internal sealed record RingSize(int Asked, int Kept, bool Managed)
{
    /// <summary>The ring is to end with no members, and its data is to go with them.</summary>
    public bool Discards => Managed && Kept == 0;

    /// <summary>How many of <see cref="Kept"/> are there only for a leaving member to drain to.</summary>
    public int Spare { get; init; }

    /// <summary>The size that the ring keeps for its own sake.</summary>
    public int WithoutSpare => Kept - Spare;

    public static RingSize Of(Observation seen)
    {
        var (spec, workload, room) = (seen.Spec, seen.Workload, seen.Table?.Notes.Room);
        var asked = spec.Scaling == Scaling.Managed ? spec.Replicas ?? workload.Replicas : workload.Replicas;
        var spare = spec.Scaling == Scaling.Managed && room?.State == RoomState.Spare ? 1 : 0;
        if (spec.Scaling == Scaling.Follow || spec.Suspend)
        {
            return new(asked, workload.Replicas, Managed: false) { Spare = workload.Replicas > room?.Size ? spare : 0 };
        }

        var kept = Math.Max(asked, LeastForData(seen, asked));
        return kept == 0 ? new(asked, 0, Managed: true) : new(asked, kept + spare, Managed: true) { Spare = spare };
    }

    /// <summary>The copies of each vnode that the ring keeps: fewer than asked for only if it is too small for them.</summary>
    public int CopiesOf(RingSpec spec) => Math.Clamp(WithoutSpare, 1, spec.Placement.ReplicationFactor);

    public RingSize AtLeast(int members) => this with { Asked = Math.Max(Asked, members), Kept = Math.Max(Kept, members) };

    /// <summary>Stalls a ring that stays larger than was asked, for its data's sake.</summary>
    public void NoteRefusedShrink(Draft draft)
    {
        if (Managed && WithoutSpare > Asked)
        {
            var copies = draft.Spec.Placement.ReplicationFactor;
            draft.Obstacles.Add(Asked == 0
                ? new("ScaleToZeroRefused", "Scaling to zero would destroy the only copies of the ring's data. "
                    + "Raise spec.replicas, or set spec.allowScaleToZero to discard the data.")
                : new("TooFewMembers", $"The ring cannot shrink to {Asked}: {copies} copies need {copies} members. "
                    + "Raise spec.replicas or lower replicationFactor."));
        }
    }

    /// <summary>The size below which a scale-down would cost copies. A refused scale to zero leaves the ring as it is.</summary>
    private static int LeastForData(Observation seen, int asked)
    {
        if (!seen.Spec.HoldsData || !seen.AnyVnodeIsOwned)
        {
            return 0;
        }

        var sizeBeforeSpare = seen.Table!.Notes.Room?.Size ?? int.MaxValue;
        var present = Math.Min(seen.Workload.ManagedReplicas ?? seen.Workload.Replicas, sizeBeforeSpare);
        return asked > 0 ? Math.Min(seen.Spec.Placement.ReplicationFactor, present)
            : seen.Spec.AllowScaleToZero ? 0
            : Math.Max(present, 1);
    }
}
