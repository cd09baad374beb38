using System.Text.Json.Serialization;

namespace RingOperator.Routing;

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true,
    AllowDuplicateProperties = false,
    Converters =
    [
        typeof(NameConverter<KeyHash>),
        typeof(NameConverter<HandoffDriver>),
        typeof(NameConverter<Storage>),
        typeof(OpenNameConverter<MemberState>),
        typeof(OpenNameConverter<Turn>),
        typeof(OpenNameConverter<LoadSignal>),
        typeof(OpenNameConverter<RoomState>),
    ])]
[JsonSerializable(typeof(TableFormat))]
[JsonSerializable(typeof(TableDocument))]
internal sealed partial class RoutingJson : JsonSerializerContext;
