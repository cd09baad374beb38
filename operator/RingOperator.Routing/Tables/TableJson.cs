using System.Collections.Immutable;
using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;

namespace RingOperator.Routing;

/// <summary>Table format 1, as docs/table.md describes it.</summary>
internal static class TableJson
{
    public const int Format = 1;

    /// <summary>Far above any table that fits a ConfigMap; it stops a small gzip from filling the memory.</summary>
    public const int MaxBytes = 32 << 20;

    public static byte[] Write(RoutingTable table) => JsonSerializer.SerializeToUtf8Bytes(
        new TableDocument(
            Format,
            table.Ring,
            table.Generation,
            table.KeyHash,
            table.Slots,
            table.Members,
            [.. table.Owners.Select(ImmutableCollectionsMarshal.AsArray)],
            table.Epochs,
            [.. table.Moves],
            table.Driver,
            table.Storage,
            table.Founded,
            table.Notes == new OperatorNotes() ? null : table.Notes,
            table.LoadBound,
            table.LeasesSince,
            table.MaxWait?.TotalSeconds,
            table.LoadSignal == LoadSignal.Requests ? null : table.LoadSignal),
        RoutingJson.Default.TableDocument);

    public static RoutingTable Read(ReadOnlySpan<byte> bytes)
    {
        var json = bytes is [0x1f, 0x8b, ..] ? Gunzip(bytes) : bytes;
        if (json.StartsWith(Encoding.UTF8.Preamble))
        {
            json = json[Encoding.UTF8.Preamble.Length..];
        }

        try
        {
            // The format is read alone first, because a later one may give the other fields any shape.
            var format = JsonSerializer.Deserialize(json, RoutingJson.Default.TableFormat)?.Format;
            return format == Format
                ? ToTable(JsonSerializer.Deserialize(json, RoutingJson.Default.TableDocument)!)
                : throw new TableFormatException(format is null
                    ? "This is not a routing table: it has no format field."
                    : $"The routing table has format {format}, and this release reads format {Format}. Upgrade the reader.");
        }
        catch (JsonException error)
        {
            throw new TableFormatException($"The routing table cannot be read: {error.Message}", error);
        }
    }

    public static byte[] Gzip(byte[] json)
    {
        using var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Optimal))
        {
            gzip.Write(json);
        }

        return packed.ToArray();
    }

    private static RoutingTable ToTable(TableDocument document) => new(
        document.Ring,
        document.Generation,
        document.KeyHash,
        document.Slots,
        document.Members,
        [.. document.Owners.Select((owners, vnode) => OwnerRows.Of(
            owners ?? throw new JsonException($"owners[{vnode}] is null; it should be a list.")))],
        document.Epochs,
        [.. document.Moves ?? []])
    {
        Driver = document.Driver,
        Storage = document.Storage,
        LoadBound = document.LoadBound is null or (>= 1 and < double.PositiveInfinity)
            ? document.LoadBound
            : throw new JsonException($"loadBound is {document.LoadBound}; it must be at least 1."),
        Founded = document.Founded,
        LeasesSince = document.LeasesSince,
        MaxWait = document.MaxWaitSeconds switch
        {
            null => null,
            >= 0 and <= int.MaxValue and var seconds => TimeSpan.FromMilliseconds(Math.Round(seconds * 1000)),
            var other => throw new JsonException($"maxWaitSeconds is {other}; it must be a length of time."),
        },
        LoadSignal = document.LoadSignal ?? LoadSignal.Requests,
        Notes = document.Operator ?? new(),
    };

    private static ReadOnlySpan<byte> Gunzip(ReadOnlySpan<byte> packed)
    {
        using var gzip = new GZipStream(new MemoryStream(packed.ToArray()), CompressionMode.Decompress);
        using var plain = new MemoryStream();
        Span<byte> chunk = stackalloc byte[16384];
        try
        {
            while (plain.Length <= MaxBytes && gzip.Read(chunk) is > 0 and var count)
            {
                plain.Write(chunk[..count]);
            }
        }
        catch (InvalidDataException error)
        {
            throw new TableFormatException($"The routing table's gzip is damaged: {error.Message}", error);
        }

        return plain.Length <= MaxBytes
            ? plain.GetBuffer().AsSpan(0, (int)plain.Length)
            : throw new TableFormatException($"The routing table unpacks to more than {MaxBytes >> 20} MiB.");
    }
}

internal sealed record TableFormat(int? Format = null);

internal sealed record TableDocument(
    int Format,
    string Ring,
    long Generation,
    KeyHash KeyHash,
    int Slots,
    ImmutableArray<Member> Members,
    int[]?[] Owners,
    ImmutableArray<long> Epochs,
    Move[]? Moves = null,
    HandoffDriver Driver = HandoffDriver.Http,
    Storage Storage = Storage.Ephemeral,
    DateTimeOffset? Founded = null,
    OperatorNotes? Operator = null,
    double? LoadBound = null,
    long? LeasesSince = null,
    double? MaxWaitSeconds = null,
    LoadSignal? LoadSignal = null);
