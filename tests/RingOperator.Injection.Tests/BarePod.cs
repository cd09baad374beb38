using System.Collections.Immutable;
using System.Text.Json;
using System.Text.Json.Nodes;
using RingOperator.Routing;

namespace RingOperator.Injection.Tests;

/// <summary>Applies the rules to a pod's JSON, with no manifest around it.</summary>
internal static class BarePod
{
    public static readonly PodContext Context = new("kv", HandoffDriver.Http);

    public static readonly MemberSettings Settings = new(new SettingNames(
        "container", "appPort", "http2Port", "keys", "keyless", "image", "native", "replacePreStop", "idle", "drain"));

    /// <summary>A pod whose one container, store, listens on port 9000. Each further field ends in a comma.</summary>
    public static JsonNode With(string spec = "", string container = "") => JsonNode.Parse($$"""
        {"spec": { {{spec}} "containers": [{ {{container}} "name": "store", "ports": [{"containerPort": 9000}] }] } }
        """)!;

    public static MemberPod Read(JsonNode pod) => new(JsonElement.Parse(pod.ToJsonString()));

    public static PodPatch PatchFor(JsonNode json, PodContext? context = null, MemberSettings? settings = null)
    {
        var pod = Read(json);
        settings ??= Settings;
        return MemberRules.PatchFor(pod, AppContainer.Choose(pod, targets: [], settings), context ?? Context, settings);
    }

    /// <summary>A copy of the pod with its edits made.</summary>
    public static JsonNode Injected(JsonNode json, PodContext? context = null, MemberSettings? settings = null)
    {
        var pod = json.DeepClone();
        foreach (var entry in PatchFor(json, context, settings).Entries)
        {
            if (entry is SetField set)
            {
                ParentOf(pod, set.Path)[(string)set.Path[^1]] = set.Value;
            }
            else if (entry is AppendItem append)
            {
                (ParentOf(pod, append.Path)[(string)append.Path[^1]] ??= new JsonArray()).AsArray().Add(append.Item);
            }
        }

        return pod;
    }

    /// <summary>The value at a dotted path, as JSON with single quotes; null if there is none.</summary>
    public static string? At(this JsonNode pod, string path) => path.Split('.')
        .Aggregate((JsonNode?)pod, (node, step) => int.TryParse(step, out var index) ? node?[index] : node?[step])
        ?.ToJsonString().Replace('"', '\'');

    private static JsonNode ParentOf(JsonNode pod, ImmutableArray<object> path) =>
        path[..^1].Aggregate(pod, (node, step) => step is int index ? node[index]! : node[(string)step] ??= new JsonObject());
}
