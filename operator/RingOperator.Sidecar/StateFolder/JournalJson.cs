using System.Text.Json.Serialization;
using RingOperator.Protocol;
using RingOperator.Proxy;
using RingOperator.Redis;
using RingOperator.Routing;

namespace RingOperator.Sidecar;

/// <summary>The stored form of the journal, which every later release must be able to read.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    RespectNullableAnnotations = true,
    Converters = [typeof(NameConverter<MovePhase>)])]
[JsonSerializable(typeof(Journal))]
internal sealed partial class JournalJson : JsonSerializerContext;
