using System.Text.Json.Serialization;
using RingOperator.Proxy.Load;

namespace RingOperator.Proxy.Admin;

/// <summary>What apps send to the admin port and get from it.</summary>
[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, AllowDuplicateProperties = false)]
[JsonSerializable(typeof(LookupBatch))]
[JsonSerializable(typeof(Lookup[]))]
[JsonSerializable(typeof(OwnershipEvent))]
internal sealed partial class AdminJson : JsonSerializerContext;

/// <summary>What the admin port tells people. Fields without a value are left out.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull)]
[JsonSerializable(typeof(HotKey[]))]
[JsonSerializable(typeof(Readiness))]
internal sealed partial class StatusJson : JsonSerializerContext;
