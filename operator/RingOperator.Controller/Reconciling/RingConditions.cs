using RingOperator.Controller.Observing;
using RingOperator.Controller.Resources;
using RingOperator.Planning.Decisions;
using RingOperator.Routing;

namespace RingOperator.Controller.Reconciling;

/// <summary>The one place where a ring's status is worked out.</summary>
internal static class RingConditions
{
    private const int MaxRanges = 64;
    private const int MaxMessageLength = 4096;
    private const int MaxHolds = 64;
    private const int MaxHoldMessageLength = 1024;

    private static readonly Finding NotStalled = new("NotStalled", "Nothing blocks the ring.");
    private static readonly Finding NotDegraded = new("NotDegraded", "No member or copy is known to be missing.");

    /// <summary>What to say of a ring that took no step: its last figures and health, and why it took none.</summary>
    public static RingStatus Unchanged(ShardRingStatus last) => new()
    {
        Replicas = last.Replicas,
        SpareReplicas = last.SpareReplicas,
        ActiveMembers = last.ActiveMembers,
        Vnodes = last.Vnodes,
        MovesInFlight = last.MovesInFlight,
        VnodesToMove = last.VnodesToMove,
        MissingCopies = last.MissingCopies,
        Degraded = last[Condition.Degraded] is { IsTrue: true } degraded ? new(degraded.Reason, degraded.Message) : null,
    };

    /// <param name="selector">Null keeps the last one.</param>
    /// <param name="generation">The highest table generation that this leader has known to be stored.</param>
    public static ShardRingStatus Of(RingView ring, RingStatus status, string? selector, long generation, DateTimeOffset now)
    {
        var last = ring.Status;
        var state = status.NotReady
            ?? new("Settled", $"{status.Vnodes} vnodes are in place on {status.ActiveMembers} active members.");

        // No message is empty: an API server 1.20 built with a later Go takes "" for null, and refuses the whole status.
        var quiet = new Finding(state.Reason, "No change is under way.");
        return new()
        {
            ObservedGeneration = ring.Generation,
            Replicas = status.Replicas,
            SpareReplicas = status.SpareReplicas,
            Selector = selector ?? last.Selector,
            ActiveMembers = status.ActiveMembers,
            Vnodes = status.Vnodes,
            TableGeneration = Math.Max(last.TableGeneration, generation),
            MovesInFlight = status.MovesInFlight,
            VnodesToMove = status.VnodesToMove,
            MissingCopies = status.MissingCopies,
            LastLoss = status.LastLoss is { } loss ? Describe(loss) : last.LastLoss,
            Holds = status.Holds.Count == 0 ? null : Describe(status.Holds),
            Conditions =
            [
                Make(Condition.Ready, status.NotReady is null, state),
                Make(Condition.Reconciling, status.Reconciling is not null, status.Reconciling ?? quiet),
                Make(Condition.Stalled, status.Stalled is not null, status.Stalled ?? NotStalled),
                Make(Condition.Degraded, status.Degraded is not null, status.Degraded ?? NotDegraded),
            ],
        };

        Condition Make(string type, bool holds, Finding why) => new(
            type,
            holds ? "True" : "False",
            why.Reason,
            Shorten(why.Message, MaxMessageLength),
            ring.Generation,
            last[type] is { } before && before.IsTrue == holds ? before.LastTransitionTime : WholeSeconds(now));
    }

    public static bool Same(ShardRingStatus a, ShardRingStatus b) =>
        a with { Conditions = null, Holds = null } == b with { Conditions = null, Holds = null }
        && (a.Conditions ?? []).SequenceEqual(b.Conditions ?? [])
        && (a.Holds ?? []).SequenceEqual(b.Holds ?? []);

    private static List<HoldStatus> Describe(IEnumerable<RemovalHold> holds) =>
    [
        .. holds.OrderBy(hold => hold.Since).Take(MaxHolds).OrderBy(hold => hold.Pod, StringComparer.Ordinal)
            .Select(hold => new HoldStatus(
                hold.Pod,
                $"{hold.By}",
                WholeSeconds(hold.Since),
                hold.Why.Reason,
                Shorten(hold.Why.Message, MaxHoldMessageLength))),
    ];

    private static string Shorten(string message, int length) => message[..Math.Min(message.Length, length)];

    private static LossStatus Describe(Loss loss) => new(
        WholeSeconds(loss.At),
        loss.Slots.Sum(range => range.Last - range.First + 1),
        string.Join(", ", loss.Slots.Take(MaxRanges)) + (loss.Slots.Length > MaxRanges ? ", ..." : ""));

    private static DateTimeOffset WholeSeconds(DateTimeOffset time) =>
        DateTimeOffset.FromUnixTimeSeconds(time.ToUnixTimeSeconds());
}
