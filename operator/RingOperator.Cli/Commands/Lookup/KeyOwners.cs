using System.Text.Json.Serialization;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.Lookup;

internal sealed record KeyOwners(string Key, int Slot, string[] Owners)
{
    public static KeyOwners Find(RoutingTable table, string key)
    {
        var slot = table.SlotOf(key);
        return new(key, slot, [.. table.OwnersOf(slot).Select(owner => table.Members[owner].Name)]);
    }
}

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(KeyOwners[]))]
internal sealed partial class LookupJson : JsonSerializerContext;
