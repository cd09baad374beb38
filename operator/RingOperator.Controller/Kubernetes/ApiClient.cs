using System.Net;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using k8s;

namespace RingOperator.Controller.Kubernetes;

/// <summary>
/// The Kubernetes API as JSON. KubernetesClient supplies kubeconfig, TLS and credentials. Its typed models and watcher are not
/// used: they build every field of every object, and one object that does not fit them fails a whole list.
/// Every failure is an <see cref="ApiException"/>, and every request has a deadline.
/// </summary>
internal sealed class ApiClient : IDisposable
{
    private const string Metadata = "PartialObjectMetadata";

    private static readonly TimeSpan RequestTimeout = TimeSpan.FromSeconds(30);

    /// <summary>By default each quote in a table would take six bytes.</summary>
    private static readonly JsonWriterOptions Compact = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    private readonly k8s.Kubernetes _client;
    private readonly KubernetesClientConfiguration _config;

    public ApiClient(KubernetesClientConfiguration config, params DelegatingHandler[] handlers)
    {
        // Pings find a dead connection long before a watch's own deadline would.
        config.FirstMessageHandlerSetup += handler =>
        {
            handler.KeepAlivePingDelay = TimeSpan.FromSeconds(15);
            handler.KeepAlivePingTimeout = TimeSpan.FromSeconds(10);
            handler.EnableMultipleHttp2Connections = true;
            handler.ConnectTimeout = TimeSpan.FromSeconds(10);
        };

        // Without the slash, the last part of a server's path would be lost.
        config.Host = $"{config.Host.TrimEnd('/')}/";
        (_client, _config) = (new(config, handlers), config);
    }

    /// <summary>The object as it is now, or null if there is none.</summary>
    public async Task<JsonElement?> GetAsync(ApiKind kind, ObjectKey key, CancellationToken cancel)
    {
        try
        {
            return await ReadAsync(new(HttpMethod.Get, kind.PathOf(key)), cancel);
        }
        catch (ApiException error) when (error.Status == HttpStatusCode.NotFound)
        {
            return null;
        }
    }

    public Task<JsonElement> CreateAsync(ApiKind kind, string space, JsonNode body, CancellationToken cancel) =>
        ReadAsync(new(HttpMethod.Post, kind.PathIn(space), body), cancel);

    /// <summary>Replaces the object, if it still has the body's <c>resourceVersion</c>.</summary>
    public Task<JsonElement> UpdateAsync(ApiKind kind, ObjectKey key, JsonNode body, CancellationToken cancel) =>
        ReadAsync(new(HttpMethod.Put, kind.PathOf(key), body), cancel);

    /// <summary>The same for a large object, of which the answer has only the metadata.</summary>
    public Task<JsonElement> UpdateQuietlyAsync(ApiKind kind, ObjectKey key, JsonNode body, CancellationToken cancel) =>
        ReadAsync(new(HttpMethod.Put, kind.PathOf(key), body, Metadata), cancel);

    /// <summary>A merge patch: null removes a field, and a <c>resourceVersion</c> makes it a compare-and-swap.</summary>
    public Task<JsonElement> PatchAsync(ApiKind kind, ObjectKey key, JsonNode patch, CancellationToken cancel) =>
        ReadAsync(new(HttpMethod.Patch, kind.PathOf(key), patch), cancel);

    public Task<JsonElement> PatchStatusAsync(ApiKind kind, ObjectKey key, JsonNode patch, CancellationToken cancel) =>
        ReadAsync(new(HttpMethod.Patch, $"{kind.PathOf(key)}/status", patch), cancel);

    /// <summary>Deletes this object, and never a later one of the same name.</summary>
    public Task DeleteAsync(ApiKind kind, ObjectMeta meta, CancellationToken cancel)
    {
        var options = new JsonObject { ["preconditions"] = new JsonObject { ["uid"] = meta.Uid } };
        return ReadAsync(new(HttpMethod.Delete, kind.PathOf(meta.Key), options), cancel);
    }

    public Task<JsonElement> ListAsync(string path, bool metadataOnly, CancellationToken cancel) =>
        ReadAsync(new(HttpMethod.Get, path, As: metadataOnly ? $"{Metadata}List" : null), cancel);

    /// <summary>Hands over each event of a watch until the server ends it. One that outlives the deadline has hung.</summary>
    public Task WatchAsync(
        string path, bool metadataOnly, TimeSpan deadline, Func<JsonElement, Task> handle, CancellationToken cancel) =>
        SendAsync(new(HttpMethod.Get, path, As: metadataOnly ? Metadata : null), deadline, async (body, token) =>
        {
            await JsonLines.ReadAsync(body, handle, token);
            return true;
        }, cancel);

    public void Dispose() => _client.Dispose();

    /// <summary>The message in a refusal's body, or else how the body starts.</summary>
    public static string CauseIn(string body)
    {
        try
        {
            return JsonElement.Parse(body).Text("message") ?? "";
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            return body[..Math.Min(body.Length, 200)].Trim();
        }
    }

    private static ReadOnlyMemory<byte> BytesOf(JsonNode body)
    {
        var bytes = new MemoryStream();
        using (var writer = new Utf8JsonWriter(bytes, Compact))
        {
            body.WriteTo(writer);
        }

        return bytes.GetBuffer().AsMemory(0, (int)bytes.Length);
    }

    private Task<JsonElement> ReadAsync(Call call, CancellationToken cancel) =>
        SendAsync(call, RequestTimeout, async (body, token) =>
        {
            using var document = await JsonDocument.ParseAsync(body, JsonPaths.Limits, token);
            return document.RootElement.Clone();
        }, cancel);

    private async Task<T> SendAsync<T>(
        Call call, TimeSpan timeout, Func<Stream, CancellationToken, Task<T>> read, CancellationToken cancel)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        deadline.CancelAfter(timeout);
        try
        {
            cancel.ThrowIfCancellationRequested();
            using var request = await RequestAsync(call, deadline.Token);
            using var response =
                await _client.HttpClient.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, deadline.Token);
            if (!response.IsSuccessStatusCode)
            {
                var (status, body) = (response.StatusCode, await response.Content.ReadAsStringAsync(deadline.Token));
                throw new ApiException(status, $"{call} was answered {(int)status}: {CauseIn(body)}") { Body = body };
            }

            return await read(await response.Content.ReadAsStreamAsync(deadline.Token), deadline.Token);
        }
        catch (Exception error) when (error is HttpRequestException or IOException or JsonException or OperationCanceledException)
        {
            cancel.ThrowIfCancellationRequested();
            throw new ApiException(
                null, $"{call} failed: {(deadline.IsCancellationRequested ? "it timed out." : error.Message)}", error);
        }
    }

    private async Task<HttpRequestMessage> RequestAsync(Call call, CancellationToken cancel)
    {
        var request = new HttpRequestMessage(call.Method, new Uri(_client.BaseUri, call.Path))
        {
            Version = _config.DisableHttp2 ? HttpVersion.Version11 : HttpVersion.Version20,
        };
        request.Headers.Host = string.IsNullOrWhiteSpace(_config.TlsServerName) ? null : _config.TlsServerName;
        request.Headers.UserAgent.ParseAdd("ring-operator");
        request.Headers.Accept.ParseAdd(
            call.As is null ? "application/json" : $"application/json;as={call.As};g=meta.k8s.io;v=v1,application/json");
        if (call.Body is not null)
        {
            var type = call.Method == HttpMethod.Patch ? "application/merge-patch+json" : "application/json";
            request.Content = new ReadOnlyMemoryContent(BytesOf(call.Body));
            request.Content.Headers.ContentType = new(type);
        }

        await (_client.Credentials?.ProcessHttpRequestAsync(request, cancel) ?? Task.CompletedTask);
        return request;
    }

    private sealed record Call(HttpMethod Method, string Path, JsonNode? Body = null, string? As = null)
    {
        public override string ToString() => $"{Method} /{Path.Split('?')[0]}";
    }
}
