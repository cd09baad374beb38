using System.Text.Json.Serialization;
using RingOperator.Protocol.Journaling;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Sidecar.StateFolder;

/// <summary>The stored form of the journal, which every later release must be able to read.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    RespectNullableAnnotations = true,
    Converters = [typeof(NameConverter<MovePhase>)])]
[JsonSerializable(typeof(Journal))]
internal sealed partial class JournalJson : JsonSerializerContext;
