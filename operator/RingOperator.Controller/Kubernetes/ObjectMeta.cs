using System.Globalization;
using System.Text.Json;

namespace RingOperator.Controller.Kubernetes;

/// <summary>What a cache keeps of an object: its identity, and in derived records the few fields that are used.</summary>
internal abstract record ObjectView(ObjectMeta Meta);

/// <param name="Version">Its <c>resourceVersion</c>.</param>
/// <param name="Controller">The owner that manages it, if any.</param>
internal sealed record ObjectMeta(ObjectKey Key, string Uid, string Version, bool Deleting, Owner? Controller)
{
    public static ObjectMeta From(JsonElement json)
    {
        var meta = json.At("metadata");
        var owner = meta.Items("ownerReferences").FirstOrDefault(owner => owner.At("controller").ValueKind == JsonValueKind.True);
        return new(
            KeyOf(json),
            meta.Text("uid") ?? "",
            VersionOf(json),
            meta.At("deletionTimestamp").Exists(),
            owner.Exists() ? new(owner.Text("kind") ?? "", owner.Text("name") ?? "", owner.Text("uid") ?? "") : null);
    }

    public static ObjectKey KeyOf(JsonElement json) =>
        new(json.Text("metadata", "namespace") ?? "", json.Text("metadata", "name") ?? "");

    public static string VersionOf(JsonElement json) => json.Text("metadata", "resourceVersion") ?? "";

    /// <summary>
    /// Whether a version is known to be later than another of the same kind. Where versions are not numbers none is,
    /// which costs conflicts but no safety, since every write is a compare-and-swap.
    /// </summary>
    public static bool IsLater(string version, string? than) =>
        ulong.TryParse(version, CultureInfo.InvariantCulture, out var a)
        && ulong.TryParse(than, CultureInfo.InvariantCulture, out var b)
        && a > b;
}

internal sealed record Owner(string Kind, string Name, string Uid);
