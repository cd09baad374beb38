using System.IO.Compression;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using RingOperator.Controller.Kubernetes;
using RingOperator.Routing;

namespace RingOperator.Controller.Observing;

/// <summary>The ConfigMap under a table's name, whoever made it and whatever it holds.</summary>
/// <param name="Metadata">Its metadata as JSON, so that a write keeps what others have added.</param>
/// <param name="Labelled">The ring that its label names. Without the label it is not watched.</param>
/// <param name="Ring">The ShardRing among its owners.</param>
internal sealed record TableView(ObjectMeta Meta, string Metadata, string? Labelled, Owner? Ring) : ObjectView(Meta)
{
    /// <summary>Null if it holds no whole table; <see cref="Fault"/> then says why.</summary>
    public RoutingTable? Table { get; init; }

    public string? Fault { get; init; }

    /// <summary>The format of its table, if that is one from a later release.</summary>
    public int? NewerFormat { get; init; }

    public static ObjectKey KeyFor(ObjectKey ring) => ring with { Name = TableConfigMap.NameFor(ring.Name) };

    public static TableView From(JsonElement json)
    {
        var stored = new TableConfigMap(
            json.Text("data", TableConfigMap.TextKey),
            json.At("binaryData", TableConfigMap.PackedKey) is var packed && packed.Exists() ? packed.GetBytesFromBase64() : null,
            json.Text("metadata", "annotations", TableConfigMap.DigestAnnotation));
        try
        {
            return Holding(stored.Open(), json);
        }
        catch (TableFormatException error)
        {
            var format = FormatOf(stored);
            return Holding(null, json) with { Fault = error.Message, NewerFormat = format > TableJson.Format ? format : null };
        }
    }

    /// <summary>The view of a ConfigMap whose table is known already.</summary>
    public static TableView Holding(RoutingTable? table, JsonElement json)
    {
        var metadata = JsonObject.Create(json.At("metadata"))!;
        metadata.Remove("managedFields");
        var owner = json.Items("metadata", "ownerReferences").FirstOrDefault(owner => owner.Text("kind") == ShardRingApi.Kind);
        return new(
            ObjectMeta.From(json),
            metadata.ToJsonString(),
            Labels.Of(json)[ShardRingApi.RingLabel],
            owner.Exists() ? new(ShardRingApi.Kind, owner.Text("name") ?? "", owner.Text("uid") ?? "") : null)
        {
            Table = table,
        };
    }

    public bool BelongsTo(ObjectMeta ring) => Labelled == ring.Key.Name || Ring?.Name == ring.Key.Name;

    /// <summary>
    /// Whether it is watched, and safe from the garbage collector: an earlier ring of the same name may own it.
    /// </summary>
    public bool IsTiedTo(ObjectMeta ring) => Labelled == ring.Key.Name && Ring?.Uid == ring.Uid;

    /// <summary>Looks for the format alone, digest or not: a later release may have changed everything else.</summary>
    private static int? FormatOf(TableConfigMap stored)
    {
        try
        {
            var reader = new Utf8JsonReader(Opening(stored), isFinalBlock: false, default);
            while (reader.Read())
            {
                if (reader is { TokenType: JsonTokenType.PropertyName, CurrentDepth: 1 } && reader.ValueTextEquals("format"u8))
                {
                    return reader.Read() && reader.TokenType == JsonTokenType.Number && reader.TryGetInt32(out var n) ? n : null;
                }
            }
        }
        catch (Exception error) when (error is JsonException or InvalidDataException)
        {
            // Damaged, then, and not newer.
        }

        return null;
    }

    private static byte[] Opening(TableConfigMap stored)
    {
        if (stored.Text is not null || stored.Packed is null)
        {
            return Encoding.UTF8.GetBytes(stored.Text ?? "");
        }

        using var gzip = new GZipStream(new MemoryStream(stored.Packed), CompressionMode.Decompress);
        var opening = new byte[65536];
        return opening[..gzip.ReadAtLeast(opening, opening.Length, throwOnEndOfStream: false)];
    }
}
