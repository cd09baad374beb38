using System.Text.Json;
using System.Text.Json.Nodes;
using YamlDotNet.Serialization;

namespace RingOperator.Controller.Tests;

public sealed class CrdTests
{
    private const string FileName = "shardrings.ringoperator.dev.yaml";

    private static readonly JsonElement Crd = JsonSerializer.SerializeToElement(
        new DeserializerBuilder().WithAttemptingUnquotedStringTypeDeserialization().Build()
            .Deserialize(Text($"crds/{FileName}")));

    private static readonly JsonElement Version = Crd.Items("spec", "versions").Single();
    private static readonly JsonElement Root = Version.At("schema", "openAPIV3Schema", "properties");
    private static readonly List<Field> Spec = [.. FieldsOf(Root.At("spec"), "", typeof(RingSpec))];
    private static readonly List<Field> Status = [.. FieldsOf(Root.At("status"), "", typeof(ShardRingStatus))];

    [Fact]
    public void The_chart_has_the_same_file() => Assert.Equal(Text($"crds/{FileName}"), Text($"chart-crds/{FileName}"));

    [Fact]
    public void It_is_served_where_the_operator_looks() => Assert.Equal(
        $"apis/{Crd.Text("spec", "group")}/{Version.Text("name")}/{Crd.Text("spec", "names", "plural")}",
        ApiKind.ShardRing.PathIn(""));

    [Fact]
    public void Every_field_is_described_bounded_and_in_the_manual() => Assert.All(Spec.Concat(Status), field =>
    {
        var schema = field.Schema;
        Assert.NotEmpty(schema.Text("description") ?? "");
        var bound = schema.Text("type") switch
        {
            "string" => "maxLength",
            "integer" => Spec.Contains(field) ? "maximum" : "minimum",
            "array" => "maxItems",
            _ => "type",
        };
        Assert.True(schema.At(bound).Exists() || schema.At("enum").Exists() || schema.Text("format") == "date-time", field.Path);
        if (schema.Text("type") != "object" && !field.Path.StartsWith("conditions.", StringComparison.Ordinal))
        {
            Assert.Contains($"`{field.Path}`", Text("docs/shardring.md"), StringComparison.Ordinal);
        }
    });

    [Fact]
    public void Its_defaults_are_the_operators_and_replicas_has_none()
    {
        var defaulted = Spec.Where(field => field.Schema.At("default").Exists()).ToList();

        Assert.Equal(
            ["workloadRef", "workloadRef.kind", "workloadRef.name", "replicas", "placement.loadBoundPercent"],
            Spec.Except(defaulted).Select(each => each.Path));
        Assert.All(defaulted, field => Assert.Equal(
            new(new(WorkloadKind.StatefulSet, "kv")), Read(field, JsonNode.Parse(field.Schema.At("default").GetRawText())!)));
    }

    [Fact]
    public void The_reader_accepts_exactly_the_values_that_the_schema_does() => Assert.All(Spec, field =>
    {
        var (schema, allowed) = (field.Schema, field.Schema.Items("enum").ToList());
        if (field.Type.IsEnum)
        {
            Assert.Equal(Enum.GetNames(field.Type), allowed.Select(value => value.GetString()));
        }
        else if (field.Type == typeof(TimeSpan))
        {
            Assert.Equal((GoDuration.Pattern, GoDuration.MaxLength), (schema.Text("pattern"), schema.Number("maxLength")));
        }
        else if (field.Type == typeof(string))
        {
            AssertRange(field, schema.Number("minLength"), schema.Number("maxLength"), length => new string('a', (int)length));
        }
        else if (allowed.Count > 0)
        {
            Assert.Equal(Enumerable.Range(0, 1 << 18).Where(KeySlot.IsValidCount), allowed.Select(value => value.GetInt32()));
        }
        else if (schema.Text("type") == "integer")
        {
            AssertRange(field, schema.Number("minimum"), schema.Number("maximum"), number => number);
        }
    });

    [Fact]
    public void A_load_bound_is_refused_under_Fenced() => Assert.Contains(
        "several members serve one key. Use Timeout",
        Assert.Throws<ShardRingFormatException>(
            () => ShardRingReaderTests.Read(JsonNode.Parse("""{"placement": {"loadBoundPercent": 125}}""")!)).Message);

    [Fact]
    public void The_scale_subresource_and_the_columns_point_at_fields_that_exist()
    {
        var paths = Version.Fields("subresources", "scale").Select(path => path.Value.GetString()!)
            .Concat(Version.Items("additionalPrinterColumns").Select(column => column.Text("jsonPath")!.Split('[')[0]));

        Assert.All(paths, path => Assert.True(ShardRingReaderTests.Sample.At(path[1..].Split('.')).Exists(), path));
    }

    private static string Text(string path) => File.ReadAllText(Path.Combine(AppContext.BaseDirectory, path));

    private static void AssertRange(Field field, long? min, long? max, Func<long, JsonNode> value)
    {
        Read(field, value(min!.Value));
        Read(field, value(max!.Value));
        Assert.Throws<ShardRingFormatException>(() => Read(field, value(min.Value - 1)));
        Assert.Throws<ShardRingFormatException>(() => Read(field, value(max.Value + 1)));
    }

    private static RingSpec Read(Field field, JsonNode value)
    {
        var spec = Enumerable.Reverse(field.Path.Split('.')).Aggregate(value, (inner, name) => new JsonObject { [name] = inner });
        if (field.Path == "placement.loadBoundPercent")
        {
            spec["failover"] = new JsonObject { ["policy"] = "Timeout" };
        }

        return ShardRingReaderTests.Read(spec);
    }

    /// <summary>Walks the schema beside its C# type, and fails unless they have the same fields.</summary>
    private static IEnumerable<Field> FieldsOf(JsonElement schema, string path, Type type)
    {
        var properties = type.GetProperties().Where(property => property.CanWrite)
            .ToDictionary(property => JsonNamingPolicy.CamelCase.ConvertName(property.Name), property => property.PropertyType);
        Assert.Equal(properties.Keys.Order(), schema.Fields("properties").Select(field => field.Name).Order());
        return schema.Fields("properties").SelectMany(field => (field.Value.Text("type") switch
        {
            "object" => FieldsOf(field.Value, $"{path}{field.Name}.", properties[field.Name]),
            "array" => FieldsOf(field.Value.At("items"), $"{path}{field.Name}.", properties[field.Name].GenericTypeArguments[0]),
            _ => [],
        }).Prepend(new(path + field.Name, field.Value, properties[field.Name])));
    }

    private sealed record Field(string Path, JsonElement Schema, Type Type);
}
