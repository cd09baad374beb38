using System.Net;
using System.Text.Json;
using Microsoft.Extensions.Logging;

namespace RingOperator.Controller.Kubernetes;

/// <summary>What to watch.</summary>
/// <param name="Scope">A namespace, or empty for all.</param>
internal sealed record WatchTarget(ApiKind Kind, string Scope = "", string? LabelSelector = null, bool MetadataOnly = false)
{
    /// <summary>
    /// The server is asked to end each watch after one to two times this. One that lasts a quarter longer has hung.
    /// </summary>
    public TimeSpan Timeout { get; init; } = TimeSpan.FromMinutes(1);

    public int PageSize { get; init; } = 250;

    /// <summary>Only the object of this name, which is all that a right limited by name allows.</summary>
    public string? Name { get; init; }

    public override string ToString() => Scope is "" ? Kind.Plural : $"{Kind.Plural} in {Scope}";
}

/// <summary>Keeps a cache current: lists, then watches, and after any failure lists again.</summary>
/// <param name="project">Makes an object's view, or gives null for one that is of no interest.</param>
internal sealed class Informer<T>(
    ApiClient api, WatchTarget target, ObjectCache<T> cache, Func<JsonElement, T?> project, ILogger log)
    where T : ObjectView
{
    private static readonly Backoff Retry = new(TimeSpan.FromMilliseconds(100), TimeSpan.FromSeconds(5));
    private readonly TaskCompletionSource _synced = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Held while the cache is being changed, so that it stands at <see cref="_version"/> for the next holder.</summary>
    private readonly AsyncLock _lock = new();
    private string _version = "";

    /// <summary>Completes once the cache holds a whole list.</summary>
    public Task Synced => _synced.Task;

    /// <summary>Whether the cache follows the server: false until the first list, and from a failure to the next.</summary>
    public bool IsCurrent { get; private set; }

    private string Query =>
        $"{target.Kind.PathIn(target.Scope)}?labelSelector={Uri.EscapeDataString(target.LabelSelector ?? "")}"
        + (target.Name is null ? "" : $"&fieldSelector={Uri.EscapeDataString($"metadata.name={target.Name}")}");

    /// <summary>Runs until cancelled, and then throws.</summary>
    public async Task RunAsync(CancellationToken stop)
    {
        for (var failures = 1; ; failures++)
        {
            try
            {
                await _lock.HoldAsync(() => ListAsync(stop), stop);
                while (true)
                {
                    var pause = Task.Delay(Retry.First, stop);
                    await WatchAsync(() => failures = 1, stop);
                    await pause;
                }
            }
            catch (ApiException error) when (error.Status == HttpStatusCode.Gone)
            {
                log.WatchExpired(target);
            }
            catch (Exception error) when (!stop.IsCancellationRequested)
            {
                IsCurrent = false;
                log.WatchFailed(target, error.Message);
            }

            await Task.Delay(Retry.After(failures), stop);
        }
    }

    /// <summary>Adds objects that were of no interest when the watch last brought them, and are now.</summary>
    public Task FillInAsync(string space, string labelSelector, CancellationToken cancel) => _lock.HoldAsync(async () =>
    {
        // No version is named: in a quiet cluster the server's own cache may never reach the watch's, and then it refuses.
        var path = $"{target.Kind.PathIn(space)}?labelSelector={Uri.EscapeDataString(labelSelector)}";
        var list = await api.ListAsync(path, target.MetadataOnly, cancel);
        cache.FillIn(list.Items("items").Select(Project).OfType<T>().ToList(), _version);
    }, cancel);

    private async Task ListAsync(CancellationToken stop)
    {
        var replace = cache.BeginList(target.Scope);
        var listed = new Dictionary<ObjectKey, T?>();
        var next = "";
        do
        {
            var path = $"{Query}&limit={target.PageSize}&continue={Uri.EscapeDataString(next)}";
            var page = await api.ListAsync(path, target.MetadataOnly, stop);
            foreach (var item in page.Items("items"))
            {
                listed[ObjectMeta.KeyOf(item)] = Project(item);
            }

            (next, _version) = (page.Text("metadata", "continue") ?? "", ObjectMeta.VersionOf(page));
        }
        while (next is not "");

        replace(_version, listed);
        IsCurrent = true;
        _synced.TrySetResult();
    }

    private async Task WatchAsync(Action working, CancellationToken stop)
    {
        var seconds = (int)Math.Max(1, target.Timeout.TotalSeconds * (1 + Random.Shared.NextDouble()));
        var path = $"{Query}&watch=true&allowWatchBookmarks=true&resourceVersion={_version}&timeoutSeconds={seconds}";
        await api.WatchAsync(path, target.MetadataOnly, TimeSpan.FromSeconds(seconds * 1.25), change => _lock.HoldAsync(() =>
        {
            Apply(change);
            working();
            return Task.CompletedTask;
        }, stop), stop);
        working();
    }

    private void Apply(JsonElement change)
    {
        var (type, json) = (change.Text("type"), change.At("object"));
        if (type == "ERROR")
        {
            throw new ApiException((HttpStatusCode?)json.Number("code"), json.Text("message") ?? "The watch ended in an error.");
        }

        _version = ObjectMeta.VersionOf(json);
        if (type != "BOOKMARK")
        {
            cache.Apply(target.Scope, _version, ObjectMeta.KeyOf(json), type == "DELETED" ? null : Project(json));
        }
    }

    /// <summary>An object that cannot be read keeps its last view: it must neither stop the rest nor pass for deleted.</summary>
    private T? Project(JsonElement json)
    {
        try
        {
            return project(json);
        }
        catch (Exception error) when (error is InvalidOperationException or FormatException or JsonException or OverflowException)
        {
            log.ObjectUnreadable(target.Kind.Name, ObjectMeta.KeyOf(json), error.Message);
            return cache.Get(ObjectMeta.KeyOf(json));
        }
    }
}
