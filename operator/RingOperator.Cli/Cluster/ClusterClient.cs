using System.Net;
using System.Text.Json;
using System.Text.Json.Nodes;
using RingOperator.Cli.Input;
using RingOperator.Cli.Output;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;

namespace RingOperator.Cli.Cluster;

/// <summary>One command's connection to a cluster. A failure is a <see cref="ClusterException"/> in plain words.</summary>
internal sealed class ClusterClient(ApiClient api, string server, Hints hints, CancellationToken cancel) : IDisposable
{
    private const int PageSize = 500;

    public ApiClient Api => api;

    public CancellationToken Cancel => cancel;

    /// <summary>The namespace that the user chose.</summary>
    public string Namespace => hints.Namespace;

    /// <summary>What the server or the network said, without the request.</summary>
    public static string CauseOf(ApiException error) => (error.Status is not null ? ApiClient.CauseIn(error.Body)
        : error.InnerException is OperationCanceledException ? "it timed out"
        : error.GetBaseException().Message).TrimEnd('.');

    public Hints HintsIn(string space) => hints with { Namespace = space };

    public Task<JsonElement?> GetAsync(ApiKind kind, ObjectKey key) => SendAsync(api.GetAsync(kind, key, cancel));

    public Task<JsonElement> CreateAsync(ApiKind kind, string space, JsonNode body) =>
        SendAsync(api.CreateAsync(kind, space, body, cancel));

    /// <summary>Merges the patch into this very object, and not into a later one of its name.</summary>
    public Task<JsonElement> PatchAsync(ApiKind kind, ObjectMeta meta, JsonObject patch)
    {
        (patch["metadata"] ??= new JsonObject())["uid"] = meta.Uid;
        return SendAsync(api.PatchAsync(kind, meta.Key, patch, cancel));
    }

    /// <summary>Null if the server does not have this kind.</summary>
    /// <param name="space">Empty for all namespaces.</param>
    public Task<List<JsonElement>?> ListAsync(ApiKind kind, string space, string labels = "", string fields = "") =>
        SendAsync(PagesAsync($"{kind.PathIn(space)}?limit={PageSize}"
            + $"&labelSelector={Uri.EscapeDataString(labels)}&fieldSelector={Uri.EscapeDataString(fields)}"));

    /// <param name="space">Empty for all namespaces.</param>
    public async Task<List<RingView>> RingsAsync(string space) =>
        (await ListAsync(ApiKind.ShardRing, space))?.ConvertAll(RingView.From)
        ?? throw new ClusterException($"The cluster at {server} does not know the kind {ShardRingApi.Kind}. "
            + "Install Ring Operator's chart there, or choose another cluster with --context.");

    /// <param name="name">Bare, or with its kind as kubectl prints it: <c>shardring/kv</c>.</param>
    /// <exception cref="InputException">There is no such ring.</exception>
    public async Task<RingView> RingAsync(string name)
    {
        name = WithoutKind(name, "ring", "shardring", $"shardring.{ShardRingApi.Group}");
        if (IsPathSegment(name) && await GetAsync(ApiKind.ShardRing, new(Namespace, name)) is { } found)
        {
            return RingView.From(found);
        }

        var here = (await NoneIfForbiddenAsync(RingsAsync(Namespace))).ConvertAll(ring => ring.Meta.Key.Name);
        var elsewhere = (await NoneIfForbiddenAsync(RingsAsync("")))
            .Find(ring => ring.Meta.Key.Name == name || ring.Meta.Key.ToString() == name);
        throw new InputException($"There is no ring {name} in the namespace {Namespace}."
            + (elsewhere is { Meta.Key: var key } ? $" Did you mean {key.Name} -n {key.Namespace}?"
                : Spelling.Suggest(name, here) ?? (here is [] ? "" : $" It has {Phrases.FirstFew(here)}.")));
    }

    public static string WithoutKind(string name, params string[] kinds) =>
        name.Split('/') is [var kind, var bare] && kinds.Any(known => kind == known || kind == $"{known}s") ? bare : name;

    public void Dispose() => api.Dispose();

    private static bool IsPathSegment(string name) =>
        name is not ("" or "." or "..") && !name.Contains('/', StringComparison.Ordinal);

    private static async Task<List<RingView>> NoneIfForbiddenAsync(Task<List<RingView>> rings)
    {
        try
        {
            return await rings;
        }
        catch (ClusterException error) when (error.Forbidden)
        {
            return [];
        }
    }

    private async Task<List<JsonElement>?> PagesAsync(string path)
    {
        List<JsonElement> items = [];
        var next = "";
        try
        {
            do
            {
                var page = await api.ListAsync($"{path}&continue={Uri.EscapeDataString(next)}", metadataOnly: false, cancel);
                items.AddRange(page.Items("items"));
                next = page.Text("metadata", "continue") ?? "";
            }
            while (next is not "");
        }
        catch (ApiException error) when (error.Status == HttpStatusCode.NotFound)
        {
            return null;
        }

        return items;
    }

    private async Task<T> SendAsync<T>(Task<T> request)
    {
        try
        {
            return await request;
        }
        catch (ApiException error)
        {
            throw new ClusterException(error.Status switch
            {
                null => $"Cannot reach the cluster at {server}: {CauseOf(error)}. Check your network and --context.",
                HttpStatusCode.Unauthorized => $"The cluster at {server} does not accept your credentials. Sign in again.",
                HttpStatusCode.Forbidden => $"Forbidden: {CauseOf(error)}.",
                _ => error.Message,
            })
            {
                Forbidden = error.Status == HttpStatusCode.Forbidden,
            };
        }
    }
}
