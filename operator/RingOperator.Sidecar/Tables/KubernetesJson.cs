using System.Text.Json.Serialization;
using RingOperator.Routing;

namespace RingOperator.Sidecar.Tables;

/// <summary>As much of the Kubernetes API's objects as following a ConfigMap takes.</summary>
[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, RespectNullableAnnotations = true)]
[JsonSerializable(typeof(ConfigMapList))]
[JsonSerializable(typeof(WatchEvent))]
internal sealed partial class KubernetesJson : JsonSerializerContext;

internal sealed record WatchEvent(string? Type, ConfigMap? Object);

internal sealed record ConfigMapList(ObjectMeta? Metadata, ConfigMap[]? Items);

internal sealed record ObjectMeta(string? ResourceVersion, Dictionary<string, string>? Annotations);

internal sealed record ConfigMap(ObjectMeta? Metadata, Dictionary<string, string>? Data, Dictionary<string, byte[]>? BinaryData)
{
    public RoutingTable Open() => new TableConfigMap(
        Data?.GetValueOrDefault(TableConfigMap.TextKey),
        BinaryData?.GetValueOrDefault(TableConfigMap.PackedKey),
        Metadata?.Annotations?.GetValueOrDefault(TableConfigMap.DigestAnnotation)).Open();
}
