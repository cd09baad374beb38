using System.Globalization;
using System.Text.Json;
using Microsoft.AspNetCore.Http;

namespace KvStore;

/// <summary>A request for one key, with what the sidecar has added to it.</summary>
/// <param name="Replicas">The URLs at which the key's other copies take writes.</param>
internal sealed record Access(string Key, int Slot, long Epoch, string[] Replicas, CancellationToken Cancel)
{
    public static Access To(string key, HttpContext context)
    {
        var headers = context.Request.Headers;
        return int.TryParse(headers["Ring-Slot"], CultureInfo.InvariantCulture, out var slot)
            && long.TryParse(headers["Ring-Epoch"], CultureInfo.InvariantCulture, out var epoch)
            ? new(key, slot, epoch, headers.GetCommaSeparatedValues("Ring-Replicas"), context.RequestAborted)
            : throw new BadHttpRequestException("There are no Ring- headers; requests must come through the sidecar.");
    }
}

internal sealed class ReplicationException()
    : Exception("A replica did not confirm the write, which may or may not take effect.");

/// <summary>
/// Reads and writes as a key's primary. Replicas come first, so whatever a client has seen survives the primary.
/// </summary>
internal sealed class Registers(Store store) : IDisposable
{
    private readonly HttpClient _sidecar = new(new SocketsHttpHandler { UseProxy = false });

    public async Task<byte[]?> ReadAsync(Access access)
    {
        // A write that failed half way may be here and not on another replica. Once it has been read it must not vanish.
        // That holds with no replicas too: a copy that is away catches up by cursor, and gets only what counts as changed.
        var entry = store.Find(access.Slot, access.Key);
        if (entry is { Replicated: false })
        {
            await CommitAsync(access, entry.Write);
        }

        return entry?.Write.Value;
    }

    /// <param name="value">Null deletes the key.</param>
    public Task WriteAsync(Access access, byte[]? value) =>
        CommitAsync(access, new(access.Slot, access.Key, value, access.Epoch, store.Tick()));

    public void Dispose() => _sidecar.Dispose();

    private async Task CommitAsync(Access access, Write write)
    {
        try
        {
            await Task.WhenAll(access.Replicas.Select(async replica =>
            {
                using var body = new ByteArrayContent(JsonSerializer.SerializeToUtf8Bytes(write, StoreJson.Default.Write));
                using var response = await _sidecar.PostAsync($"{replica}/replicate", body, access.Cancel);
                response.EnsureSuccessStatusCode();
            }));
        }
        catch (HttpRequestException)
        {
            throw new ReplicationException();
        }

        store.Apply([write], replicated: true, access.Cancel);
    }
}
