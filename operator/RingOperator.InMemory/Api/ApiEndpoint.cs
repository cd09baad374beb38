using System.Collections.Concurrent;
using System.Globalization;
using System.Net;
using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.InMemory.Api;

/// <summary>Serves a store as the Kubernetes API on loopback. A store can have several, each with faults of its own.</summary>
internal sealed class ApiEndpoint : IAsyncDisposable
{
    private readonly ObjectStore _store;
    private readonly WebApplication _app;
    private readonly ConcurrentDictionary<string, (List<JsonElement> Items, int Version)> _unfinishedLists = new();
    private volatile Watches _watches = new();
    private volatile bool _down;
    private volatile int _oldestVersion;

    private ApiEndpoint(ObjectStore store)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
        (_store, _app) = (store, builder.Build());
        _app.Run(HandleAsync);
    }

    public Uri Address => new(_app.Urls.Single());

    /// <summary>
    /// Runs before each request is served. It may delay the request, or refuse it with an <see cref="ApiException"/>.
    /// </summary>
    public Func<ApiRequest, Task>? Before { get; set; }

    /// <summary>The same, once a request has taken effect and before it is answered.</summary>
    public Func<ApiRequest, Task>? After { get; set; }

    /// <summary>Answers a request in place of the store or of a pod, unless it returns null.</summary>
    public Func<ApiRequest, JsonNode?, object?>? Answer { get; set; }

    /// <summary>The kinds that are served besides those that the operator needs.</summary>
    public IReadOnlyList<ApiKind> Installed { get; set; } = [];

    public static async Task<ApiEndpoint> StartAsync(ObjectStore store)
    {
        var endpoint = new ApiEndpoint(store);
        await endpoint._app.StartAsync();
        return endpoint;
    }

    /// <summary>The watches that are open now send nothing more and never end. Later ones work.</summary>
    public void HangWatches()
    {
        _watches.Hung = true;
        _watches = new(_watches.End);
    }

    /// <summary>Ends the open watches, and answers 410 Gone to any that would resume from before now.</summary>
    public void ExpireWatches()
    {
        _oldestVersion = _store.Version;
        Interlocked.Exchange(ref _watches, new()).End.Cancel();
    }

    /// <summary>Breaks every connection until <see cref="Resume"/>.</summary>
    public void Stop()
    {
        _down = true;
        ExpireWatches();
    }

    /// <summary>Comes back as a restarted API server does, without its history.</summary>
    public void Resume()
    {
        ExpireWatches();
        _down = false;
    }

    public async ValueTask DisposeAsync()
    {
        Stop();
        await _app.StopAsync(new CancellationToken(canceled: true));
        await _app.DisposeAsync();
    }

    private static object Failure(HttpStatusCode? code, string message) => new { kind = "Status", code = (int?)code, message };

    private static string Text(int version) => version.ToString(CultureInfo.InvariantCulture);

    private static Task SendAsync(HttpContext context, string type, object subject) =>
        context.Response.WriteAsync($"{JsonSerializer.Serialize(new { type, @object = subject })}\n");

    private async Task HandleAsync(HttpContext context)
    {
        if (_down)
        {
            context.Abort();
            return;
        }

        try
        {
            var request = ApiRequest.From(context.Request, Installed);
            var body = request.IsWrite ? await JsonNode.ParseAsync(context.Request.Body) : null;
            await (Before?.Invoke(request) ?? Task.CompletedTask);
            if (request.IsWatch)
            {
                await WatchAsync(context, request);
                return;
            }

            var answer = Answer?.Invoke(request, body);
            if (answer is null && request.Proxy is var (port, path))
            {
                await PodProxy.ForwardAsync(context, port, path);
                return;
            }

            answer ??= Serve(request, body);
            await (After?.Invoke(request) ?? Task.CompletedTask);
            await context.Response.WriteAsJsonAsync(answer);
        }
        catch (ApiException error)
        {
            context.Response.StatusCode = (int)error.Status!;
            await context.Response.WriteAsJsonAsync(Failure(error.Status, error.Message));
        }
    }

    private object Serve(ApiRequest request, JsonNode? body) => request.Method switch
    {
        "GET" when request.Key.Name is "" => List(request),
        "GET" =>
            _store.Get(request.Kind, request.Key) ?? throw new ApiException(HttpStatusCode.NotFound, $"{request.Key} not found"),
        "POST" => _store.Create(request.Kind, body!),
        "PUT" => _store.Update(request.Kind, request.Key, body!, request.Status),
        "PATCH" => _store.Patch(request.Kind, request.Key, body!, request.Status),
        "DELETE" => Delete(request, (string?)body?["preconditions"]?["uid"]),
        _ => throw new ApiException(HttpStatusCode.MethodNotAllowed, $"{request.Method} is not served"),
    };

    /// <summary>A pod on a node is left to its kubelet, and anything else goes at once.</summary>
    private JsonElement Delete(ApiRequest request, string? uid)
    {
        var json = _store.Get(request.Kind, request.Key)
            ?? throw new ApiException(HttpStatusCode.NotFound, $"{request.Key} not found");
        if (uid is not null && uid != ObjectMeta.From(json).Uid)
        {
            throw new ApiException(HttpStatusCode.Conflict, $"{request.Key} has another uid");
        }

        if (request.Kind == ApiKind.Pod && json.Text("spec", "nodeName") is not null)
        {
            var metadata = new JsonObject { ["deletionTimestamp"] = DateTimeOffset.UtcNow };
            _store.Patch(request.Kind, request.Key, new JsonObject { ["metadata"] = metadata });
        }
        else
        {
            _store.Delete(request.Kind, request.Key);
        }

        return json;
    }

    private object List(ApiRequest request)
    {
        var (all, version) = _unfinishedLists.TryRemove(request.Query["continue"].ToString(), out var rest)
            ? rest
            : _store.List(request.Kind);
        var selected = all.FindAll(json => request.Selects(json));
        var items = selected.Take(request.Number("limit") ?? int.MaxValue).ToList();
        var next = items.Count < selected.Count ? Guid.NewGuid().ToString() : null;
        if (next is not null)
        {
            _unfinishedLists[next] = (selected[items.Count..], version);
        }

        return new { metadata = new { resourceVersion = Text(version), @continue = next }, items };
    }

    private async Task WatchAsync(HttpContext context, ApiRequest request)
    {
        var watches = _watches;
        var version = request.Number("resourceVersion") ?? _store.Version;
        if (version < _oldestVersion)
        {
            await SendAsync(context, "ERROR", Failure(HttpStatusCode.Gone, "too old resource version"));
            return;
        }

        using var ended = CancellationTokenSource.CreateLinkedTokenSource(context.RequestAborted, watches.End.Token);
        var timeout = Task.Delay(TimeSpan.FromSeconds(request.Number("timeoutSeconds") ?? 1800), ended.Token);
        await context.Response.Body.FlushAsync();
        while (_store.Since(version) is var (changes, more) && !timeout.IsCompleted && !watches.Hung && !_down)
        {
            foreach (var change in changes.Where(change => change.Kind == request.Kind))
            {
                await SendChangeAsync(context, request, change);
            }

            version += changes.Count;
            await Task.WhenAny(more, timeout);
        }

        if (watches.Hung)
        {
            await Task.WhenAny(Task.Delay(Timeout.Infinite, ended.Token));
        }
        else if (_down)
        {
            context.Abort();
        }
        else if (request.Query["allowWatchBookmarks"] == "true")
        {
            await SendAsync(context, "BOOKMARK", new { metadata = new { resourceVersion = Text(version) } });
        }
    }

    /// <summary>To a watch with a selector, an object that stops matching is deleted.</summary>
    private static async Task SendChangeAsync(HttpContext context, ApiRequest request, Change change)
    {
        if (request.Selects(change.After))
        {
            await SendAsync(context, request.Selects(change.Before) ? "MODIFIED" : "ADDED", change.After!);
        }
        else if (request.Selects(change.Before))
        {
            var last = JsonObject.Create(change.Before!.Value)!;
            last["metadata"]!["resourceVersion"] = Text(change.Version);
            await SendAsync(context, "DELETED", last);
        }
    }

    /// <summary>The watches opened since the last fault.</summary>
    private sealed class Watches(CancellationTokenSource? end = null)
    {
        public volatile bool Hung;

        public CancellationTokenSource End { get; } = end ?? new();
    }
}
