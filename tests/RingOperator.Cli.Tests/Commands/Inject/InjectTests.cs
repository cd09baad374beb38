using System.Text.RegularExpressions;
using static RingOperator.Cli.Tests.Injected;

namespace RingOperator.Cli.Tests;

/// <summary>What inject makes of the things that users' manifests have.</summary>
public sealed class InjectTests
{
    private const string Waits = "{'httpGet':{'path':'/drained','port':7401}}";

    private static readonly string OnVolume = WithContainer("volumeMounts: [{name: data, mountPath: /data}]")
        .Replace("  replicas: 3", "  volumeClaimTemplates: [{metadata: {name: logs}}, {metadata: {name: data}}]");

    [Fact]
    public async Task A_plain_app_needs_no_flag_and_is_told_each_default_and_change()
    {
        var app = await FromAsync(App);

        Assert.Equal(["StatefulSet", "Service", "ServiceAccount", "Role", "RoleBinding", "ShardRing"], app.Kinds);
        Assert.Equal(
            "['--ring=kv','--app=http://127.0.0.1:9000','--key=header:X-Key','--key=path:/*/{key}']",
            app.Pod("containers.1.args"));
        Assert.Equal(Waits, app.Pod("containers.0.lifecycle.preStop"));
        Assert.Equal(("kv-ring", "120"), (app.Pod("serviceAccountName"), app.Pod("terminationGracePeriodSeconds")));
        Assert.Equal("{'app':'kv','ringoperator.dev/ring':'kv'}", app["StatefulSet", "spec.template.metadata.labels"]);
        Assert.Null(app["StatefulSet", "spec.replicas"]);
        Assert.Equal("{'workloadRef':{'kind':'StatefulSet','name':'kv'},'replicas':3}", app["ShardRing", "spec"]);
        Assert.Equal("['kv-routing']", app["Role", "rules.0.resourceNames"]);
        Assert.Equal("[{'port':80,'targetPort':'ring-proxy'}]", app["Service", "spec.ports"]);
        Assert.All(
            [
                "default: The app is container store, on port 9000", "default: A request's key is at header:X-Key",
                $"default: The sidecar's image is {app.Pod("containers.1.image")}", "changed: Service kv: port 80",
                "changed: StatefulSet kv: replicas: 3", "changed: terminationGracePeriodSeconds", "changed: The pods run as",
            ],
            remark => Assert.Contains(remark, app.Remarks));
    }

    [Fact]
    public async Task The_sidecar_is_the_one_that_the_example_has_and_the_example_needs_nothing()
    {
        var files = Directory.GetFiles(Path.Join(AppContext.BaseDirectory, "Examples")).Order();
        var text = string.Join("---\n", files.Select(File.ReadAllText));
        var (example, app) = (await FromAsync(text), await FromAsync(App, "--app-port 8080 --key path:/kv/{key}"));

        Assert.Equal(text.TrimEnd(), example.Text);
        Assert.All(
            ["name", "image", "args", "env", "ports", "readinessProbe", "livenessProbe", "volumeMounts", "resources"],
            field => Assert.Equal(example.Pod($"containers.1.{field}"), app.Pod($"containers.1.{field}")));
    }

    [Fact]
    public async Task A_native_sidecar_starts_after_the_other_init_containers()
    {
        var app = await FromAsync(WithPod("initContainers: [{name: migrate}]"), "--native-sidecar");

        Assert.Equal(("ring", "Always"), (app.Pod("initContainers.1.name"), app.Pod("initContainers.1.restartPolicy")));
        Assert.Null(app.Pod("containers.1"));
        Assert.Equal(Waits, app.Pod("containers.0.lifecycle.preStop"));
    }

    [Theory]
    [InlineData("9000", "")]
    [InlineData("7402", ",'--replicas-port=7403'")]
    public async Task A_native_sidecar_gets_the_hook_that_starts_its_drain_also_on_a_second_run(string port, string flag)
    {
        var app = await FromAsync(App.Replace("9000", port), "--native-sidecar");
        var bare = Regex.Replace(app.Text, @" *lifecycle:\n *preStop:\n *exec: .*\n", "");

        Assert.NotEqual(app.Text, bare);
        Assert.All([app, await FromAsync(bare)], each => Assert.Equal(
            $"['/app/RingOperator.Sidecar','pre-stop'{flag}]", each.Pod("initContainers.0.lifecycle.preStop.exec.command")));
    }

    [Fact]
    public async Task The_pods_are_spread_over_nodes_and_zones_where_there_is_room()
    {
        static string Over(string label) => $"{{'topologyKey':'{label}','maxSkew':1,'whenUnsatisfiable':'ScheduleAnyway',"
            + "'labelSelector':{'matchLabels':{'ringoperator.dev/ring':'kv'}}}";

        Assert.Equal(
            $"[{Over("kubernetes.io/hostname")},{Over("topology.kubernetes.io/zone")}]",
            (await FromAsync(App)).Pod("topologySpreadConstraints"));
    }

    [Theory]
    [InlineData("topologySpreadConstraints: [{topologyKey: rack}]", "[{'topologyKey':'rack'}]")]
    [InlineData("affinity: {podAntiAffinity: {requiredDuringSchedulingIgnoredDuringExecution: [{topologyKey: rack}]}}", null)]
    public async Task Pods_that_are_spread_already_are_left_so(string own, string? constraints) =>
        Assert.Equal(constraints, (await FromAsync(WithPod(own))).Pod("topologySpreadConstraints"));

    [Theory]
    [InlineData("HorizontalPodAutoscaler", "StatefulSet", "{apiVersion: apps/v1, kind: StatefulSet, name: kv}", true)]
    [InlineData("ScaledObject", "Deployment", "{name: kv}", true)]
    [InlineData("HorizontalPodAutoscaler", "StatefulSet", "{kind: Deployment, name: kv}", false)]
    public async Task An_autoscaler_of_the_workload_is_aimed_at_the_ring(string kind, string workload, string target, bool aimed)
    {
        var app = await FromAsync(
            $"{App.Replace("StatefulSet", workload)}---\nkind: {kind}\nspec:\n  scaleTargetRef: {target}", "--ring shards");

        Assert.Equal(
            aimed ? ["ringoperator.dev/v1alpha1", "ShardRing", "shards"] : new[] { null, "Deployment", "kv" },
            new[] { "apiVersion", "kind", "name" }.Select(field => app[kind, $"spec.scaleTargetRef.{field}"]));
    }

    [Fact]
    public async Task Only_the_ports_of_Services_that_lead_to_the_app_are_changed()
    {
        var app = await FromAsync(
            App.Replace("    - {port: 80, targetPort: web}", """
                    - {port: 9000.0}
                    - {port: 9001}
                    - {port: 9090}
                    - {port: 9000, protocol: UDP}
                  clusterIP: None
                """),
            "--app-http2-port 9001");

        Assert.Equal(
            ["ring-proxy", "ring-proxy", null, null],
            Enumerable.Range(0, 4).Select(at => app["Service", $"spec.ports.{at}.targetPort"]));
        Assert.Equal("--app-http2=http://127.0.0.1:9001", app.Pod("containers.1.args.2"));
        Assert.Contains("warning: Service kv is headless", app.Remarks);
    }

    [Fact]
    public async Task An_account_of_the_pods_own_is_kept_and_a_withheld_token_goes_to_the_sidecar_alone()
    {
        var app = await FromAsync(WithPod("serviceAccountName: mine").Replace("  name: kv\n", "  name: kv\n  namespace: shop\n")
            + "---\n{apiVersion: v1, kind: ServiceAccount, metadata: {name: mine}, automountServiceAccountToken: no}");

        Assert.Single(app.Kinds, "ServiceAccount");
        Assert.Equal("[{'kind':'ServiceAccount','name':'mine'}]", app["RoleBinding", "subjects"]);
        Assert.All(["Role", "RoleBinding", "ShardRing"], kind => Assert.Equal("shop", app[kind, "metadata.namespace"]));
        Assert.Equal(("ring-token", "ring-token"), (app.Pod("volumes.0.name"), app.Pod("containers.1.volumeMounts.1.name")));
        Assert.Null(app.Pod("containers.0.volumeMounts"));
    }

    [Theory]
    [InlineData("{exec: {command: [/bin/sh, -c, sleep 10]}}", "", true)]
    [InlineData("{sleep: {seconds: 5}}", "", true)]
    [InlineData("{exec: {command: [flush]}}", "--replace-prestop", true)]
    [InlineData("{exec: {command: [sh, -c, 'curl localhost:7401/drained; flush']}}", "", false)]
    public async Task A_preStop_is_replaced_if_it_only_sleeps_or_when_asked(string hook, string flags, bool replaced)
    {
        var app = await FromAsync(WithContainer($"lifecycle:\n  preStop: {hook}"), flags);

        Assert.Equal(replaced, app.Pod("containers.0.lifecycle.preStop") == Waits);
        Assert.Equal(replaced, app.Remarks.Contains("changed: The preStop hook of container store"));
    }

    [Fact]
    public async Task The_sidecar_gives_way_to_ports_and_names_in_use_and_every_container_waits_for_it()
    {
        var app = await FromAsync(
            App.Replace("containers:", "containers:\n        - {name: ring, ports: [{containerPort: 7401}]}"));

        Assert.Equal(("ring-sidecar", "--admin-port=7403"), (app.Pod("containers.2.name"), app.Pod("containers.2.args.4")));
        Assert.Equal("--app=http://127.0.0.1:9000", app.Pod("containers.2.args.1"));
        Assert.All(
            ["2.ports.1.containerPort", "0.lifecycle.preStop.httpGet.port", "1.lifecycle.preStop.httpGet.port"],
            path => Assert.Equal("7403", app.Pod($"containers.{path}")));
    }

    [Fact]
    public async Task With_a_volume_claim_the_journal_is_kept_beside_the_data_unless_told_otherwise()
    {
        var (kept, lost) = (await FromAsync(OnVolume), await FromAsync(OnVolume, "--storage Ephemeral"));

        Assert.Equal("{'workloadRef':{'kind':'StatefulSet','name':'kv'},'storage':'Persistent'}", kept["ShardRing", "spec"]);
        Assert.Equal(
            "[{'name':'data','subPath':'ring-state','mountPath':'/var/lib/ring'}]", kept.Pod("containers.1.volumeMounts"));
        Assert.Equal(("1654", null), (kept.Pod("securityContext.fsGroup"), kept.Pod("volumes")));
        Assert.Equal((null, "[{'name':'ring-state','emptyDir':{}}]"), (lost["ShardRing", "spec.storage"], lost.Pod("volumes")));
    }

    [Fact]
    public async Task Under_the_driver_None_requests_stick_by_session()
    {
        var app = await FromAsync(App, "--driver None");

        Assert.Equal("None", app["ShardRing", "spec.handoff.driver"]);
        Assert.Equal(
            ("--key=issued-cookie:ring-session", null), (app.Pod("containers.1.args.2"), app.Pod("containers.1.args.3")));
    }

    [Fact]
    public async Task The_times_for_sessions_go_to_the_sidecar_and_the_grace_period_covers_them()
    {
        var app = await FromAsync(App, "--driver None --session-idle 45s --session-drain 600s");

        Assert.EndsWith("'--session-idle=45s','--session-drain=10m']", app.Pod("containers.1.args"));
        Assert.Equal("630", app.Pod("terminationGracePeriodSeconds"));
        using var shell = new Shell().With("app.yaml", app.Text);
        Assert.Contains("does not agree with --session-drain", await shell.Refusal("inject -f app.yaml --session-drain 1h"));
    }

    [Fact]
    public async Task Under_the_driver_External_a_dead_node_needs_nobody_and_a_volume_holds_no_state()
    {
        var app = await FromAsync(OnVolume, "--driver External");

        Assert.Equal(
            "{'workloadRef':{'kind':'StatefulSet','name':'kv'},'handoff':{'driver':'External'},'failover':{'policy':'Lease'}}",
            app["ShardRing", "spec"]);
        Assert.Equal("[{'name':'ring-state','emptyDir':{}}]", app.Pod("volumes"));
        Assert.Equal(
            ("--key=header:X-Key", "ring-proxy"), (app.Pod("containers.1.args.2"), app["Service", "spec.ports.0.targetPort"]));
        Assert.Contains("its present pods have no sidecar, and go on working", app.Remarks);
        Assert.DoesNotContain("data", app.Remarks);
    }

    [Theory]
    [InlineData("--driver External", null, false)]
    [InlineData("--driver External --key query:job", "--key=query:job", true)]
    [InlineData("--driver Http", "--key=header:X-Key", true)]
    public async Task A_worker_needs_no_key_and_no_Service(string flags, string? key, bool wantsService)
    {
        var app = await FromAsync(App.Split("---")[0], flags);

        Assert.Equal(("--app=http://127.0.0.1:9000", key), (app.Pod("containers.1.args.1"), app.Pod("containers.1.args.2")));
        Assert.Equal(wantsService, app.Remarks.Contains("warning: No Service"));
        Assert.Equal(!wantsService, app.Remarks.Contains("default: The app takes no requests"));
    }

    [Theory]
    [InlineData("{driver: External}", "120")]
    [InlineData("{driver: External, maxWait: 10m}", "660")]
    public async Task The_grace_period_covers_the_wait_for_a_busy_app(string handoff, string seconds)
    {
        var ring = Shell.Ring.Replace("slots: 1024", $"handoff: {handoff}").Replace("Factor: 2", "Factor: 1");

        var app = await FromAsync($"{App}---\n{ring}");

        Assert.Equal((seconds, null), (app.Pod("terminationGracePeriodSeconds"), app["ShardRing", "spec.failover"]));
    }

    [Fact]
    public async Task Keyless_paths_are_passed_to_the_sidecar()
    {
        var app = await FromAsync(App, "--key host --keyless /static --keyless /login");

        Assert.EndsWith("'--key=host','--keyless=/static','--keyless=/login']", app.Pod("containers.1.args"));
    }

    [Theory]
    [InlineData("Managed", null, "3")]
    [InlineData("Follow", "3", null)]
    public async Task A_ShardRing_that_is_there_chooses_the_workload_and_is_followed(string scaling, string? left, string? moved)
    {
        var app = await FromAsync($"{App}---\n{App.Replace("kv", "other")}---\n"
            + Shell.Ring.Replace("  name: kv", "  name: shards").Replace("slots: 1024", $"scaling: {scaling}"));

        Assert.Single(app.Kinds, "ShardRing");
        Assert.Equal("--ring=shards", app.Pod("containers.1.args.0"));
        Assert.Equal((left, moved), (app["StatefulSet", "spec.replicas"], app["ShardRing", "spec.replicas"]));
        Assert.Contains(App.Replace("kv", "other"), app.Text);
    }

    [Fact]
    public async Task A_second_run_can_change_the_image_and_nothing_else()
    {
        var first = await FromAsync(App);

        Assert.Equal(
            first.Text.Replace(first.Pod("containers.1.image")!, "team/sidecar:2"),
            (await FromAsync(first.Text, "--image team/sidecar:2")).Text);
        using var shell = new Shell().With("app.yaml", first.Text);
        Assert.Contains("does not agree with --key", await shell.Refusal("inject -f app.yaml --key query:id"));
    }

    [Theory]
    [InlineData("containers:", "hostNetwork: true\n      containers:", "With hostNetwork")]
    [InlineData("- name: store", "- name: store\n          livenessProbe: {tcpSocket: {port: web}}",
        "its livenessProbe will then fail")]
    [InlineData("---", "---\n{kind: NetworkPolicy, metadata: {name: deny}}\n---", "NetworkPolicy deny must let")]
    [InlineData("selector: {app: kv}", "selector: {app: other}", "No Service here leads to the app's port")]
    [InlineData("---", "---\n{kind: DaemonSet, spec: {template: {metadata: {labels: {app: kv}}}}}\n---",
        "Service kv is left as it is")]
    public async Task What_only_the_user_can_settle_is_a_warning(string from, string to, string warning) =>
        Assert.Matches($"(?m)^warning: .*{warning}", (await FromAsync(App.Replace(from, to))).Remarks);

    [Theory]
    [InlineData("replicas", "replcias", "", ":6: spec.replcias is not a known field. Did you mean replicas?")]
    [InlineData("replicas: 3", "replicas: three", "", ":6: spec.replicas is \"three\"; it must be a whole number.")]
    [InlineData("replicas: 3", "replicas: -1", "", ":6: As the ShardRing's, spec.replicas is -1")]
    [InlineData("containerPort", "containerport", "", ":17: spec.template.spec.containers[0].ports[0].containerport is not a")]
    [InlineData("targetPort", "tragetPort", "", ":25: spec.ports[0].tragetPort is not a known field. Did you mean targetPort?")]
    [InlineData("StatefulSet", "Statefulset", "", ":2: kind is \"Statefulset\". Did you mean StatefulSet?")]
    [InlineData("kind: Service", "kind: ' Service '", "", ":20: kind is \" Service \"; it must be plain letters and digits.")]
    [InlineData("kind: Service", "knid: Service", "", ":20: knid is not a known field. Did you mean kind?")]
    [InlineData("StatefulSet", "DaemonSet", "", ": It has no StatefulSet or Deployment of apps/v1, only DaemonSet, Service.")]
    [InlineData("---", "---\n{apiVersion: apps/v1, kind: Deployment, metadata: {name: web}}\n---", "",
        ": It has several workloads: statefulset/kv, deployment/web. Choose one with --workload.")]
    [InlineData("kv", "kv", "--workload db", ": It has no workload db, only statefulset/kv.")]
    [InlineData("kv", "kv", "--container db", ":14: There is no container db, only store.")]
    [InlineData("kv", "kv", "--ring KV", ":4: A ring cannot be named \"KV\"")]
    [InlineData("kv", "kv", "--storage Persistent", ":15: Storage Persistent needs a volume of each pod's own")]
    [InlineData("kv", "kv", "--driver External --storage Persistent",
        ":5: As the ShardRing's, spec.storage must be Ephemeral with the driver External")]
    [InlineData("kv", "kv", "--session-drain 5m", ":13: --session-idle and --session-drain are for the driver None.")]
    [InlineData("{name: web,", "{containerPort: 1}\n            - {", "", ":16: The app's port could be any of 1, 9000.")]
    [InlineData("name: web", "name: ring-admin", "", ":17: The port name ring-admin is the sidecar's.")]
    [InlineData("- name: store", "- name: store\n          lifecycle: {preStop: {exec: {command: [flush]}}}", "",
        ":16: Container store has a preStop hook, and must not stop before its slots have moved.")]
    [InlineData("---", "---\n{kind: Role, metadata: {name: kv-ring}}\n---", "", ":19: Role kv-ring is in the way")]
    [InlineData("replicas: 3", "<<: {replicas: 3}", "", ":6: spec.replicas cannot be edited the way it is written.")]
    public async Task What_cannot_be_done_right_is_refused_with_its_cause(string from, string to, string flags, string message)
    {
        using var shell = new Shell().With("app.yaml", App.Replace(from, to));

        Assert.StartsWith($"error: app.yaml{message}", await shell.Refusal($"inject -f app.yaml {flags}".TrimEnd()));
    }
}
