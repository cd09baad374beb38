using System.Globalization;
using System.Net;
using System.Text.Json;
using System.Text.Json.Nodes;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.InMemory.Api;

/// <summary>One write. A creation has nothing before it, and a deletion nothing after.</summary>
internal sealed record Change(int Version, ApiKind Kind, ObjectKey Key, JsonElement? Before, JsonElement? After);

/// <summary>Kubernetes' rules for storing objects: versions, generations, compare-and-swap and the status subresource.</summary>
internal sealed class ObjectStore
{
    private static readonly string[] Preconditions = ["uid", "resourceVersion"];

    private readonly Lock _lock = new();
    private readonly Dictionary<(ApiKind Kind, ObjectKey Key), JsonElement> _objects = [];
    private readonly List<Change> _history = [];
    private TaskCompletionSource _changed = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public int Version => Locked(() => _history.Count);

    /// <summary>Every write after this version, and a task that completes with the next one.</summary>
    public (List<Change> Changes, Task More) Since(int version) => Locked(() => (_history[version..], _changed.Task));

    public JsonElement? Get(ApiKind kind, ObjectKey key) =>
        Locked(() => _objects.TryGetValue((kind, key), out var json) ? json : (JsonElement?)null);

    public (List<JsonElement> Items, int Version) List(ApiKind kind) => Locked(() => (
        _objects.Where(each => each.Key.Kind == kind)
            .OrderBy(each => each.Key.Key.ToString(), StringComparer.Ordinal).Select(each => each.Value).ToList(),
        _history.Count));

    public JsonElement Create(ApiKind kind, JsonNode body) => Locked(() =>
    {
        var key = ObjectMeta.KeyOf(Freeze(body));
        if (Get(kind, key) is not null)
        {
            throw new ApiException(HttpStatusCode.Conflict, $"{kind.Name} {key} already exists");
        }

        var metadata = body["metadata"]!;
        (metadata["uid"], metadata["generation"]) = (Guid.NewGuid().ToString(), 1);
        metadata["creationTimestamp"] ??= DateTimeOffset.UtcNow;
        return Write(kind, key, null, body)!.Value;
    });

    /// <param name="status">Take the body's status and nothing else; otherwise, all but its status.</param>
    public JsonElement Update(ApiKind kind, ObjectKey key, JsonNode body, bool status = false) => Locked(() =>
    {
        var before = Existing(kind, key);
        var stored = JsonObject.Create(before)!;
        foreach (var field in Preconditions)
        {
            if (body["metadata"]?[field] is { } expected && !JsonNode.DeepEquals(expected, stored["metadata"]![field]))
            {
                throw new ApiException(HttpStatusCode.Conflict, $"{kind.Name} {key} has another {field}");
            }
        }

        var (after, newStatus) = status ? (stored.DeepClone(), body["status"]) : (body.DeepClone(), stored["status"]);
        after.AsObject().Remove("status");
        if (newStatus is not null)
        {
            after["status"] = newStatus.DeepClone();
        }

        foreach (var field in Preconditions.Append("creationTimestamp"))
        {
            after["metadata"]![field] = stored["metadata"]![field]!.DeepClone();
        }

        var respecified = !JsonNode.DeepEquals(after["spec"], stored["spec"]);
        after["metadata"]!["generation"] = before.Number("metadata", "generation") + (respecified ? 1 : 0);
        return JsonElement.DeepEquals(Freeze(after), before) ? before : Write(kind, key, before, after)!.Value;
    });

    /// <summary>A JSON merge patch.</summary>
    public JsonElement Patch(ApiKind kind, ObjectKey key, JsonNode patch, bool status = false) =>
        Locked(() => Update(kind, key, Merge(JsonObject.Create(Existing(kind, key)), patch), status));

    /// <summary>Removes the object at once, and what it owns, as the garbage collector would.</summary>
    public void Delete(ApiKind kind, ObjectKey key)
    {
        lock (_lock)
        {
            var before = Existing(kind, key);
            Write(kind, key, before, null);
            var uid = before.Text("metadata", "uid");
            _objects.Where(each => each.Value.Items("metadata", "ownerReferences").Any(owner => owner.Text("uid") == uid))
                .ToList().ForEach(owned => Delete(owned.Key.Kind, owned.Key.Key));
        }
    }

    private static JsonElement Freeze(JsonNode node) => JsonElement.Parse(node.ToJsonString());

    /// <summary>Applies a JSON merge patch to the target, in place where it can.</summary>
    public static JsonNode Merge(JsonNode? target, JsonNode patch)
    {
        if (patch is not JsonObject fields)
        {
            return patch.DeepClone();
        }

        var merged = target as JsonObject ?? [];
        foreach (var (name, value) in fields)
        {
            var old = merged[name];
            merged.Remove(name);
            if (value is not null)
            {
                merged[name] = Merge(old, value);
            }
        }

        return merged;
    }

    private JsonElement Existing(ApiKind kind, ObjectKey key) =>
        Get(kind, key) ?? throw new ApiException(HttpStatusCode.NotFound, $"{kind.Name} {key} not found");

    private JsonElement? Write(ApiKind kind, ObjectKey key, JsonElement? before, JsonNode? body)
    {
        var version = _history.Count + 1;
        _objects.Remove((kind, key));
        if (body is not null)
        {
            body["metadata"]!["resourceVersion"] = version.ToString(CultureInfo.InvariantCulture);
            _objects[(kind, key)] = Freeze(body);
        }

        _history.Add(new(version, kind, key, before, Get(kind, key)));
        _changed.SetResult();
        _changed = new(TaskCreationOptions.RunContinuationsAsynchronously);
        return _history[^1].After;
    }

    private T Locked<T>(Func<T> act)
    {
        lock (_lock)
        {
            return act();
        }
    }
}
