using System.Globalization;
using System.Net;
using System.Text.Json;
using Microsoft.AspNetCore.Http;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.InMemory.Api;

/// <summary>What a request's path and query ask for.</summary>
/// <param name="Key">Its name is empty for a collection, and its namespace for all namespaces.</param>
/// <param name="Status">It is for the status subresource.</param>
internal sealed record ApiRequest(string Method, ApiKind Kind, ObjectKey Key, bool Status, IQueryCollection Query)
{
    private static readonly ApiKind[] Kinds =
    [
        ApiKind.ShardRing, ApiKind.Pod, ApiKind.Node, ApiKind.ConfigMap, ApiKind.Event, ApiKind.StatefulSet, ApiKind.Deployment,
        ApiKind.ReplicaSet, ApiKind.Lease,
    ];

    public bool IsWrite => Method != HttpMethods.Get;

    public bool IsWatch => Query["watch"] == "true";

    /// <summary>For <c>pods/NAME:PORT/proxy/PATH</c>, the port and the path with its query.</summary>
    public (string Port, string Path)? Proxy { get; private init; }

    /// <param name="installed">The kinds that are served besides those that the operator needs.</param>
    public static ApiRequest From(HttpRequest request, IEnumerable<ApiKind> installed)
    {
        var path = request.Path.Value![1..];
        var parts = path.Split('/').Skip(path.StartsWith("api/", StringComparison.Ordinal) ? 2 : 3).ToArray();
        var (space, rest) = parts is ["namespaces", var name, .. var more] ? (name, more) : ("", parts);
        var kind = Kinds.Concat(installed)
            .FirstOrDefault(kind => $"{path}/".StartsWith($"{kind.PathIn(space)}/", StringComparison.Ordinal))
            ?? throw new ApiException(HttpStatusCode.NotFound, $"nothing is served at /{path}");

        // The query is copied because Kestrel reuses its own for the next request.
        var query = new QueryCollection(request.Query.ToDictionary());
        return rest is ["pods", var target, "proxy", .. var route] && target.Split(':') is [var pod, var port]
            ? new(request.Method, kind, new(space, pod), Status: false, query)
            {
                Proxy = (port, $"/{string.Join('/', route)}{request.QueryString}"),
            }
            : new(request.Method, kind, new(space, rest.ElementAtOrDefault(1) ?? ""), rest is [_, _, "status"], query);
    }

    public int? Number(string name) => int.TryParse(Query[name], CultureInfo.InvariantCulture, out var number) ? number : null;

    /// <summary>
    /// Whether the object is in the namespace and meets the selectors, whose terms are <c>key</c> or <c>key=value</c>.
    /// </summary>
    public bool Selects(JsonElement? candidate) => candidate is { } json
        && (Key.Namespace is "" || ObjectMeta.KeyOf(json).Namespace == Key.Namespace)
        && Meets("labelSelector", label => json.Text("metadata", "labels", label))
        && Meets("fieldSelector", field => json.Text(field.Split('.')));

    private bool Meets(string selector, Func<string, string?> read) => Query[selector].ToString()
        .Split(',', StringSplitOptions.RemoveEmptyEntries)
        .Select(term => term.Split('='))
        .All(term => read(term[0]) is { } value && (term.Length == 1 || value == term[^1]));
}
