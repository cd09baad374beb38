using System.Text.Json;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Resources;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Controller.Observing;

/// <summary>A ShardRing, valid or not: one that cannot be read must still be told so in its status.</summary>
/// <param name="Spec">Null if it is not valid; <paramref name="Fault"/> then says why.</param>
/// <param name="Claim">Names its workload, even if the rest of the spec is invalid.</param>
internal sealed record RingView(
    ObjectMeta Meta, long Generation, DateTimeOffset Created, RingSpec? Spec, string? Fault, string Claim, ShardRingStatus Status)
    : ObjectView(Meta)
{
    /// <summary>See <see cref="RingSpec.IsGuarded"/>. It is known even if the rest of the spec is invalid.</summary>
    public bool IsGuarded { get; private init; }

    public static string ClaimOn(string kind, ObjectKey workload) => $"{kind} {workload}";

    public static RingView From(JsonElement json)
    {
        var meta = ObjectMeta.From(json);
        var (spec, fault) = ReadSpec(json);
        return new(
            meta,
            json.Number("metadata", "generation") ?? 0,
            json.Time("metadata", "creationTimestamp") ?? default,
            spec,
            fault,
            ReadOr(() => ReadClaim(json.At("spec", "workloadRef"), meta.Key), ""),
            ReadOr(() => json.At("status").Deserialize(ResourceJson.Default.ShardRingStatus), new()))
        {
            IsGuarded = spec?.IsGuarded ?? ReadOr(() => AsksForGuard(json.At("spec")), true),
        };
    }

    private static bool AsksForGuard(JsonElement spec) => spec.At("disruptions", "guard").ValueKind != JsonValueKind.False
        && spec.Text("handoff", "driver") != nameof(HandoffDriver.None);

    private static string ReadClaim(JsonElement workload, ObjectKey ring) =>
        ClaimOn(workload.Text("kind") ?? "", ring with { Name = workload.Text("name") ?? "" });

    private static (RingSpec?, string?) ReadSpec(JsonElement json)
    {
        try
        {
            return (ShardRingReader.Read(json, strict: false), null);
        }
        catch (ShardRingFormatException error)
        {
            return (null, error.Message);
        }
    }

    private static T ReadOr<T>(Func<T?> read, T otherwise)
    {
        try
        {
            return read() ?? otherwise;
        }
        catch (Exception error) when (error is InvalidOperationException or JsonException)
        {
            return otherwise;
        }
    }
}
