using System.Text.Json;
using RingOperator.Cli.Commands.Inject.Editing;
using RingOperator.Cli.Input;
using RingOperator.Cli.Output;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Resources;
using RingOperator.Injection;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.Inject;

/// <summary>The workload's ShardRing: the one in the manifests, which is then followed, or a new one.</summary>
/// <param name="Claim">The volume claim template that holds the app's data, if the journal must be kept with that.</param>
internal sealed record RingManifest(string Name, HandoffDriver Driver, Storage Storage, Scaling Scaling, string? Claim)
{
    public TimeSpan MaxWait { get; init; } = HandoffSpec.DefaultMaxWait;

    public static RingManifest For(AppWorkload workload, AppContainer app, InjectOptions options, List<Remark> remarks)
    {
        var mounts = app.Container["volumeMounts"];
        var claim = workload.Source["spec"]["volumeClaimTemplates"].Items.Select(template => template.Name)
            .FirstOrDefault(mounts.HasItemNamed);
        var ring = workload.Ring is { } given ? Existing(given, options) : New(workload, claim, options, remarks);
        var needsClaim = workload.Pod.Sidecar is null && ring is { Storage: Storage.Persistent, Driver: HandoffDriver.Http };
        return !needsClaim ? ring
            : claim is not null ? ring with { Claim = claim }
            : throw mounts.Error($"Storage Persistent needs a volume of each pod's own, but container {app.Name} mounts none "
                + "from a StatefulSet's volumeClaimTemplates.");
    }

    /// <summary>A count left in the workload would undo the ring's scaling, without a drain, whenever it is applied.</summary>
    public void TakeReplicas(AppWorkload workload, List<Remark> remarks)
    {
        if (workload.Source["spec"]["replicas"] is not { Exists: true } replicas)
        {
            return;
        }

        var own = workload.Ring?["spec"]["replicas"];
        if (own is { Exists: false })
        {
            own.Set(replicas.Text!);
        }

        replicas.Remove();
        remarks.Add(Remark.Changed(own is { Exists: true }
            ? $"{workload.Source.Title}: replicas: {replicas.Text} is removed, as ShardRing {Name} has {own.Text}."
            : $"{workload.Source.Title}: replicas: {replicas.Text} has moved to ShardRing {Name}. Scale that from now on."));
    }

    /// <summary>The ShardRing, if the manifests lack it.</summary>
    public IEnumerable<string> Missing(AppWorkload workload)
    {
        if (workload.Ring is not null)
        {
            return [];
        }

        var replicas = workload.Source["spec"]["replicas"];
        var yaml = $"""
            {workload.Header(ShardRingApi.ApiVersion, ShardRingApi.Kind, Name)}
            spec:
              workloadRef:
                kind: {workload.Source.Kind}
                name: {YamlOutput.Quote(workload.Source.Name!)}
              {(replicas.Exists ? $"replicas: {replicas.Text}" : "")}
              {(Storage == Storage.Ephemeral ? "" : $"storage: {Storage}")}
              {(Driver == HandoffDriver.Http ? "" : $"handoff: {{driver: {Driver}}}")}
              {(Driver == HandoffDriver.External ? $"failover: {{policy: {FailoverPolicy.Lease}}}" : "")}
            """;
        try
        {
            ShardRingReader.Read(JsonElement.Parse(YamlWriter.Parse(yaml).ToJson()), strict: true);
            return [yaml];
        }
        catch (ShardRingFormatException error)
        {
            throw workload.Source.Nearest.Nearest(error.Path).Error($"As the ShardRing's, {error.Message}");
        }
    }

    private static RingManifest Existing(Part given, InjectOptions options)
    {
        var (_, name, spec, _) = RingFile.From(given.Node!);
        if (spec.StoreKeepsMap)
        {
            throw given["spec"]["handoff"]["driver"].Error(
                $"inject puts the proxy before an app, and the driver {spec.Handoff.Driver} has none. "
                + "Take the sidecar from examples/redis-cluster.");
        }

        Agree("--ring", options.Ring, name);
        Agree("--driver", options.Driver, spec.Handoff.Driver);
        Agree("--storage", options.Storage, spec.Storage);
        return new(name, spec.Handoff.Driver, spec.Storage, spec.Scaling, null) { MaxWait = spec.Handoff.MaxWait };

        void Agree(string flag, object? asked, object has)
        {
            if (asked?.Equals(has) == false)
            {
                throw given.Error($"{flag} is {asked}, but {given.Title} has {has}. Edit that, or leave the flag out.");
            }
        }
    }

    private static RingManifest New(AppWorkload workload, string? claim, InjectOptions options, List<Remark> remarks)
    {
        var name = options.Ring ?? workload.Pod.Sidecar?.Flag("--ring").Last() ?? workload.Source.Name!;
        if (RingFile.NameFault(name) is { } fault)
        {
            throw workload.Source["metadata"]["name"].Error($"{fault} Choose one with --ring.");
        }

        if (workload.Others(ShardRingApi.Kind).FirstOrDefault(other => other.Name == name) is { } taken)
        {
            throw taken["spec"]["workloadRef"].Error($"{taken.Title} is another workload's. Choose a name with --ring.");
        }

        if (options.Driver is null)
        {
            remarks.Add(Remark.Assumed(
                "The app has the handoff hooks, which ringctl check-hooks tests",
                "--driver External if its state is in a database, or None if it has none"));
        }

        var dataIsOnClaim = claim is not null && options.Driver != HandoffDriver.External;
        if (options.Storage is null && dataIsOnClaim)
        {
            remarks.Add(Remark.Assumed(
                $"The app's data is on the volume {claim}, and outlives its pod", "--storage Ephemeral if not"));
        }

        var storage = options.Storage ?? (dataIsOnClaim ? Storage.Persistent : Storage.Ephemeral);
        return new(name, options.Driver ?? HandoffDriver.Http, storage, Scaling.Managed, null);
    }
}
