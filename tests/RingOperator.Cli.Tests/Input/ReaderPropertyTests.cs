using System.Collections.Immutable;
using System.Text;
using System.Text.Json.Nodes;
using CsCheck;
using RingOperator.Cli.Input;
using RingOperator.Routing;

namespace RingOperator.Cli.Tests;

public sealed class ReaderPropertyTests
{
    private static readonly Gen<string> Words =
        Gen.OneOf("kv", "no", "010", "1e3", "", "a: b", "# c", "it's", "*x", "é😀", "null", "{a}", "two\nlines\n");

    private static readonly Gen<JsonNode?> Values = Gen.Recursive<JsonNode?>((depth, inner) => Gen.Frequency(
        (2, Words.Select(word => (JsonNode?)word)),
        (1, Gen.Int.Select(number => (JsonNode?)number)),
        (1, Gen.OneOf<bool?>(true, false, null).Select(flag => (JsonNode?)flag)),
        (depth < 4 ? 2 : 0, inner.Array[0, 3].Select(items => (JsonNode?)new JsonArray(items))),
        (depth < 4 ? 2 : 0, inner.Array[0, 3].Select(items =>
            (JsonNode?)new JsonObject(items.Select((item, at) => KeyValuePair.Create($"field{(char)('a' + at)}", item)))))));

    private static readonly Gen<RoutingTable> Tables =
        from zones in Words.Array[1, 6]
        from vnodes in Gen.Int[0, 4].Select(power => 1 << power)
        from owners in Gen.Select(Gen.Int[0, 5], Gen.Int[0, zones.Length], (first, copies) =>
            Enumerable.Range(first, copies).Select(member => member % zones.Length).ToImmutableArray()).Array[vnodes]
        from epochs in Gen.Long[0, long.MaxValue].Array[vnodes]
        from weight in Gen.Double[0.001, 1000]
        from hash in Gen.Enum<KeyHash>()
        select new RoutingTable(
            "shop/kv", epochs[0], hash, 64, [.. zones.Select((zone, at) => new Member($"kv-{at}", Zone: zone, Weight: weight))],
            [.. owners], [.. epochs], []);

    [Fact]
    public void Manifests_read_the_same_however_they_were_written_and_saved() =>
        Scribe.ForAll(Values.Array[1, 3], 300, (specs, random) =>
        {
            JsonNode[] objects = [.. specs.Select(spec => new JsonObject { ["kind"] = "Thing", ["spec"] = spec })];
            var scribe = new Scribe(random);
            var text = scribe.Write(objects);

            var read = YamlReader.Objects(scribe.Save(text)).Select(node => JsonNode.Parse(node.ToJson()));

            Assert.True(objects.SequenceEqual(read, EqualityComparer<JsonNode?>.Create(JsonNode.DeepEquals)), text);
        });

    [Fact]
    public void A_table_reads_the_same_however_it_was_written_wrapped_and_saved() => Scribe.ForAll(Tables, 200, (table, random) =>
    {
        var (json, scribe) = (table.ToJson(), new Scribe(random));
        var text = random.Next(3) switch
        {
            0 => scribe.Write(JsonNode.Parse(json)!),
            1 => scribe.Write(new JsonObject { ["kind"] = "Service" }, Map("data", "table.json", Encoding.UTF8.GetString(json))),
            _ => scribe.Write(Map("binaryData", "table.json.gz", Convert.ToBase64String(TableJson.Gzip(json)))),
        };

        Assert.Equal(json, TableFile.Read(scribe.Save(text), wanted: null).ToJson());

        static JsonObject Map(string field, string key, string value) =>
            new() { ["kind"] = "ConfigMap", [field] = new JsonObject { [key] = value } };
    });

    [Fact]
    public void A_table_with_any_bytes_changed_is_read_or_refused_by_name() =>
        Scribe.ForAll(Gen.Select(Tables, Gen.Byte.Array[1, 3]), 300, (drawn, random) =>
        {
            var bytes = Encoding.UTF8.GetBytes(new Scribe(random).Write(JsonNode.Parse(drawn.Item1.ToJson())!));
            Array.ForEach(drawn.Item2, value => bytes[random.Next(bytes.Length)] = (byte)(value & 0x7f));

            var error = Record.Exception(() => TableFile.Read(InputFile.From("table.json", bytes), wanted: null));

            Assert.True(
                error is null || (error is InputException && error.Message.StartsWith("table.json:", StringComparison.Ordinal)),
                $"{error}\n{Encoding.UTF8.GetString(bytes)}");
        });
}
