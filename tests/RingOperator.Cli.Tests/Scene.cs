using System.Collections.Concurrent;
using System.Globalization;
using System.Net;
using System.Text.Json;
using System.Text.Json.Nodes;
using RingOperator.Cli.Commands.Doctor;
using RingOperator.Cli.Diagnosis;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Controller.Reconciling;
using RingOperator.Controller.Resources;
using RingOperator.InMemory;
using RingOperator.InMemory.Api;
using RingOperator.Planning.Decisions;
using RingOperator.Planning.Placement;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Routing;
using RingOperator.Routing.Reports;
using YamlDotNet.Serialization;

namespace RingOperator.Cli.Tests;

/// <summary>
/// examples/kv-store as a healthy cluster would hold it, standing still: no operator or sidecar runs, so that a test can put the
/// ring in any state.
/// </summary>
internal sealed class Scene : IAsyncDisposable
{
    public const string Template = "spec/template/spec";

    private static readonly IDeserializer Reader =
        new DeserializerBuilder().WithAttemptingUnquotedStringTypeDeserialization().Build();

    private Scene(ObjectStore store, ApiEndpoint api) => (Store, Api, Shell) = (store, api, ShellFor(api));

    public ObjectStore Store { get; }

    public ApiEndpoint Api { get; }

    public Shell Shell { get; }

    public RoutingTable Table { get; private set; } = null!;

    public ConcurrentQueue<ApiRequest> Requests { get; } = new();

    /// <summary>The requests to refuse as forbidden.</summary>
    public Func<ApiRequest, bool> Forbids { get; set; } = _ => false;

    /// <summary>The verbs that the pods' service account has on the table.</summary>
    public string[] Verbs { get; set; } = ["list", "watch"];

    /// <summary>Changes what a pod's sidecar reports.</summary>
    public Func<string, MemberReport, MemberReport> Reports { get; set; } = (_, report) => report;

    public Func<string, LoadReport, LoadReport> Loads { get; set; } = (_, report) => report;

    public static JsonNode Yaml(string text) => JsonSerializer.SerializeToNode(Reader.Deserialize<object>(text))!;

    public static ObjectKey Key(string name) => InMemoryCluster.Key(name);

    public static Shell ShellFor(ApiEndpoint api)
    {
        var shell = new Shell().With("kubeconfig", $$"""
            current-context: test
            contexts: [{name: test, context: {cluster: test} }]
            clusters: [{name: test, cluster: {server: "{{api.Address}}"} }]
            """);
        shell.Variables["KUBECONFIG"] = shell.PathOf("kubeconfig");
        return shell;
    }

    /// <param name="zones">A letter for each, which the members take in turn.</param>
    public static async Task<Scene> StartAsync(int members = 3, int copies = 1, string zones = "abc", string kind = "StatefulSet")
    {
        var store = new ObjectStore();
        var scene = new Scene(store, await ApiEndpoint.StartAsync(store));
        scene.Api.Installed =
        [
            AutoscalerChecks.Hpa, AutoscalerChecks.ScaledObject, AccessChecks.ServiceAccount, AccessChecks.Review,
            ServiceChecks.Service, GuardChecks.Budget, GuardChecks.Webhooks,
        ];
        (scene.Api.Before, scene.Api.Answer) = (scene.AdmitAsync, scene.Answer);
        scene.Populate(members, copies, zones, kind == "StatefulSet" ? ApiKind.StatefulSet : ApiKind.Deployment);
        return scene;
    }

    public JsonElement Add(ApiKind kind, string name, string yaml, string space = "default") =>
        Store.Create(kind, ObjectStore.Merge(Yaml(yaml), kind.New(new(space, name))));

    /// <summary>Replaces what is at a path such as <c>spec/containers/0</c>; null removes it.</summary>
    public void Set(ApiKind kind, string name, string path, string? yaml, string space = "default")
    {
        var (root, steps) = (JsonObject.Create(Store.Get(kind, new(space, name))!.Value)!, path.Split('/'));
        var parent = steps[..^1].Aggregate<string, JsonNode>(root, (node, step) =>
            node is JsonArray ? node[int.Parse(step, CultureInfo.InvariantCulture)]! : node[step] ??= new JsonObject());
        if (parent is JsonArray list)
        {
            var at = int.Parse(steps[^1], CultureInfo.InvariantCulture);
            list.RemoveAt(at);
            if (yaml is not null)
            {
                list.Insert(at, Yaml(yaml));
            }
        }
        else
        {
            parent[steps[^1]] = yaml is null ? null : Yaml(yaml);
        }

        Store.Update(kind, new(space, name), root, status: steps[0] == "status");
    }

    /// <summary>Writes the ring's status as the operator would.</summary>
    public void Report(Func<RingStatus, RingStatus> change)
    {
        var count = Table.Members.Length;
        var status = change(new() { Replicas = count, ActiveMembers = count, Vnodes = Table.Owners.Length });
        var ring = RingView.From(Store.Get(ApiKind.ShardRing, Key("kv"))!.Value);
        var written = RingConditions.Of(ring, status, null, Table.Generation, DateTimeOffset.UtcNow.AddHours(-3));
        var json = JsonSerializer.SerializeToNode(written, ResourceJson.Default.ShardRingStatus);
        Store.Patch(ApiKind.ShardRing, Key("kv"), new JsonObject { ["status"] = json }, status: true);
    }

    public void Publish(Func<Member, Member> change, params Move[] moves) => Keep(new(
        Table.Ring, 42, Table.KeyHash, Table.Slots, [.. Table.Members.Select(change)], Table.Owners, Table.Epochs, [.. moves]));

    /// <summary>The problems that a command gives as JSON for the one ring.</summary>
    public async Task<List<Problem>> ProblemsAsync(string line)
    {
        var json = JsonElement.Parse((await Shell.Run($"{line} -o json")).Output);
        var ring = json.ValueKind == JsonValueKind.Array ? json[0] : json;
        return ring.Deserialize(DoctorJson.Default.Checkup)!.Problems;
    }

    public async ValueTask DisposeAsync()
    {
        await Api.DisposeAsync();
        Shell.Dispose();
    }

    private static string Example(string file) => File.ReadAllText(Path.Join(AppContext.BaseDirectory, "Examples", file));

    private void Keep(RoutingTable table)
    {
        var (stored, map) = (TableConfigMap.From(Table = table), ApiKind.ConfigMap.New(Key("kv-routing")));
        map["metadata"]!["annotations"] = new JsonObject { [TableConfigMap.DigestAnnotation] = stored.Digest };
        map["data"] = new JsonObject { [TableConfigMap.TextKey] = stored.Text };
        _ = Store.Get(ApiKind.ConfigMap, Key("kv-routing")) is null
            ? Store.Create(ApiKind.ConfigMap, map)
            : Store.Update(ApiKind.ConfigMap, Key("kv-routing"), map);
    }

    private void Populate(int count, int copies, string zones, ApiKind kind)
    {
        var workload = Add(kind, "kv", Example("statefulset.yaml"));
        Set(kind, "kv", "spec/replicas", $"{count}");
        Add(ServiceChecks.Service, "kv", Example("service.yaml"));
        Add(AccessChecks.ServiceAccount, "kv", "{}");
        Add(GuardChecks.Budget, "kv", "spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: kv}}}");
        Add(GuardChecks.Webhooks, "guard", """
            metadata: {labels: {app.kubernetes.io/name: ring-operator}}
            webhooks: [{name: evictions.ringoperator.dev}]
            """, space: "");
        var renewed = DateTimeOffset.UtcNow.AddHours(1);
        Add(ApiKind.Lease, "lead", $"spec: {{holderIdentity: operator-a, renewTime: '{renewed:O}'}}", "system");
        Add(ApiKind.Deployment, "operator", """
            metadata: {labels: {app.kubernetes.io/name: ring-operator}}
            spec: {template: {spec: {containers: [{args: [--lease-name=lead]}]}}}
            """, "system");
        var ring = RingView.From(Add(ApiKind.ShardRing, "kv", $$"""
            spec:
              workloadRef: {kind: {{kind.Name}}, name: kv}
              replicas: {{count}}
              placement: {vnodesPerMember: 16, replicationFactor: {{copies}} }
            """));

        var pod = JsonObject.Create(workload.At("spec", "template"))!;
        pod["status"] = Yaml("{phase: Running, podIP: 127.0.0.1, conditions: [{type: Ready, status: 'True'}]}");
        List<Member> members = [];
        for (var ordinal = 0; ordinal < count; ordinal++)
        {
            var named = ObjectStore.Merge(pod.DeepClone(), ApiKind.Pod.New(Key($"kv-{ordinal}")));
            var made = ObjectMeta.From(Store.Create(ApiKind.Pod, named));
            members.Add(new(made.Key.Name, made.Uid, Zone: $"{zones[ordinal % zones.Length]}"));
        }

        var owners = new Placer(ring.Spec!).PlaceAfresh(members.ConvertAll(member => new Candidate(member.Name, member.Zone)));
        Keep(new("default/kv", 42, KeyHash.Xxh3, 16384, [.. members], owners, [.. owners.Select(_ => 1L)], []));
        Report(status => status);
    }

    private Task AdmitAsync(ApiRequest request)
    {
        Requests.Enqueue(request);
        return Forbids(request)
            ? throw new ApiException(HttpStatusCode.Forbidden, $"{request.Kind.Plural} is forbidden")
            : Task.CompletedTask;
    }

    private object? Answer(ApiRequest request, JsonNode? body)
    {
        if (request.Kind == AccessChecks.Review)
        {
            var asked = JsonElement.Parse(body!["spec"]!.ToJsonString());
            var allowed = asked.Text("user") == "system:serviceaccount:default:kv"
                && Verbs.Contains(asked.Text("resourceAttributes", "verb"));
            return new { status = new { allowed } };
        }

        var (pod, uid) = (request.Key.Name, request.Query["uid"].ToString());
        return request.Proxy?.Path.Split('?')[0] switch
        {
            SidecarApi.ReportPath => JsonSerializer.SerializeToNode(
                Reports(pod, new(Table.Ring, uid, "", Table.Generation, false, false, [])), ReportJson.Default.MemberReport),
            SidecarApi.LoadPath => JsonSerializer.SerializeToNode(
                Loads(pod, new(Table.Ring, uid, "", 1, 1, [new(0, 1, 100), new(1, 1, 100 * Table.IndexOf(pod))])),
                ReportJson.Default.LoadReport),
            "/readyz" => new { tableProblem = "Cannot follow ConfigMap default/kv-routing: the API server does not answer." },
            _ => null,
        };
    }
}
