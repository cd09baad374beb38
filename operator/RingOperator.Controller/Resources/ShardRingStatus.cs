using System.Text.Json.Serialization;
using RingOperator.Planning.Decisions;

namespace RingOperator.Controller.Resources;

/// <summary>A ShardRing's <c>status</c>, as stored. The CRD describes each field.</summary>
internal sealed record ShardRingStatus
{
    public long ObservedGeneration { get; init; }

    public int Replicas { get; init; }

    public int SpareReplicas { get; init; }

    public string? Selector { get; init; }

    public int ActiveMembers { get; init; }

    public int Vnodes { get; init; }

    public long TableGeneration { get; init; }

    public int MovesInFlight { get; init; }

    public int VnodesToMove { get; init; }

    public int MissingCopies { get; init; }

    public LossStatus? LastLoss { get; init; }

    /// <summary>Null while there are none.</summary>
    public IReadOnlyList<HoldStatus>? Holds { get; init; }

    public IReadOnlyList<Condition>? Conditions { get; init; }

    /// <summary>The condition of this type, once the operator has written one.</summary>
    public Condition? this[string type] => Conditions?.FirstOrDefault(condition => condition.Type == type);
}

/// <param name="Slots">How many slots were lost.</param>
/// <param name="Ranges">Which, as <c>0-63, 512-575</c>; cut short if long, as the table has them all.</param>
internal sealed record LossStatus(DateTimeOffset At, int Slots, string Ranges);

/// <param name="By"><c>Eviction</c> or <c>Controller</c>.</param>
/// <param name="Reason"><c>Granted</c> once the pod may go.</param>
internal sealed record HoldStatus(string Pod, string By, DateTimeOffset Since, string Reason, string Message)
{
    [JsonIgnore]
    public bool IsGranted => Reason == RemovalHold.Granted;
}

/// <param name="Status"><c>True</c> or <c>False</c>.</param>
internal sealed record Condition(
    string Type, string Status, string Reason, string Message, long ObservedGeneration, DateTimeOffset LastTransitionTime)
{
    public const string Ready = "Ready";
    public const string Reconciling = "Reconciling";
    public const string Stalled = "Stalled";
    public const string Degraded = "Degraded";

    [JsonIgnore]
    public bool IsTrue => Status == "True";
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull)]
[JsonSerializable(typeof(ShardRingStatus))]
internal sealed partial class ResourceJson : JsonSerializerContext;
