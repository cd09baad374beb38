using RingOperator.Cli.Diagnosis;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Cli.Tests;

public sealed class DoctorTests
{
    private const string App = "containers/0";
    private const string Ring = "containers/1";
    private const string OnRing = "scaleTargetRef: {kind: ShardRing, name: kv}";
    private const string OnWorkload = "scaleTargetRef: {kind: StatefulSet, name: kv}";

    [Fact]
    public async Task The_example_is_found_sound()
    {
        await using var scene = await Scene.StartAsync(copies: 3);

        Assert.Equal("default/kv: nothing is wrong", await scene.Shell.Output("doctor"));
    }

    [Fact]
    public async Task A_finding_says_how_to_fix_it_and_sets_the_exit_code()
    {
        await using var scene = await Scene.StartAsync();
        scene.Verbs = ["list"];

        Assert.Equal(
            (4, "default/kv: 1 error\n"
                + "error RoleMissing: The service account kv may not watch the ConfigMap kv-routing, its sidecars' table.\n"
                + "  fix: Run `kubectl create role kv-routing --verb get,list,watch --resource configmaps "
                + "--resource-name kv-routing"
                + " -n default` and `kubectl create rolebinding kv-routing --role kv-routing "
                + "--serviceaccount default:kv -n default`.", ""),
            await scene.Shell.Run("doctor kv"));
    }

    [Theory]
    [InlineData(Ring, null, "Error SidecarMissing")]
    [InlineData($"{App}/lifecycle", null, "Error PreStopMissing")]
    [InlineData($"{App}/lifecycle/preStop/httpGet/port", "ring-admin", "Error PreStopMissing")]
    [InlineData($"{App}/lifecycle/preStop", "exec: {command: [sh, -c, 'curl localhost:7401/drained']}", "")]
    [InlineData($"{Ring}/args", "[--ring, other, --app, 'http://127.0.0.1:8080']", "Error WrongRing")]
    [InlineData($"{Ring}/args", "['--ring=$(RING)', '--app=http://127.0.0.1:8080']", "")]
    [InlineData($"{Ring}/args", "[--ring=kv]", "Error SidecarOnlyRoutes")]
    [InlineData($"{Ring}/args", "[--ring=kv, '--app=http://127.0.0.1:8080', --table-file=/t]", "Error TableFromFile")]
    [InlineData($"{Ring}/args", "[--ring=kv, '--app=http://127.0.0.1:8080', --drain-timeout=2m]", "Warning GracePeriodShort")]
    [InlineData($"{Ring}/env/2", null, "Error PodIdentityMissing")]
    [InlineData($"{Ring}/readinessProbe", null, "Warning ReadinessProbeMissing")]
    [InlineData($"{Ring}/volumeMounts", null, "Error JournalVolumeMissing")]
    [InlineData("terminationGracePeriodSeconds", "13", "Warning GracePeriodShort")]
    [InlineData("terminationGracePeriodSeconds", "14", "Note GracePeriodShort")]
    [InlineData("terminationGracePeriodSeconds", "28", "")]
    [InlineData("serviceAccountName", "other", "Error ServiceAccountMissing, Error RoleMissing")]
    [InlineData("automountServiceAccountToken", "false", "Error TokenMissing")]
    public async Task A_fault_in_the_pod_template_is_found(string path, string? value, string expected)
    {
        await using var scene = await Scene.StartAsync();
        scene.Set(ApiKind.StatefulSet, "kv", $"{Scene.Template}/{path}", value);

        Assert.Equal(expected, await FindingsAsync(scene));
    }

    [Theory]
    [InlineData("13", "Error GracePeriodShort, Note GuardOff")]
    [InlineData("14", "Warning GracePeriodShort, Note GuardOff")]
    public async Task Without_the_guard_a_short_grace_period_weighs_more(string seconds, string expected)
    {
        await using var scene = await Scene.StartAsync();
        scene.Set(ApiKind.StatefulSet, "kv", $"{Scene.Template}/terminationGracePeriodSeconds", seconds);

        Assert.Equal(expected, await FindingsAsync(scene, "disruptions", "guard: false"));
    }

    [Theory]
    [InlineData("maxUnavailable: 0", "Warning BudgetAllowsNothing")]
    [InlineData("minAvailable: 100%", "Warning BudgetAllowsNothing")]
    [InlineData("minAvailable: 76%", "Warning BudgetAllowsNothing")]
    [InlineData("minAvailable: 3", "")]
    [InlineData("maxUnavailable: 10%", "")]
    [InlineData("maxUnavailable: 26%", "Warning BudgetAllowsSeveral")]
    [InlineData("minAvailable: 2", "Warning BudgetAllowsSeveral")]
    public async Task A_budget_should_let_exactly_one_pod_go(string bound, string expected)
    {
        await using var scene = await Scene.StartAsync(members: 4);
        scene.Set(GuardChecks.Budget, "kv", "spec", $"{{{bound}, selector: {{matchLabels: {{ringoperator.dev/ring: kv}}}}}}");

        Assert.Equal(expected, await FindingsAsync(scene));
    }

    [Fact]
    public async Task What_would_keep_a_drain_or_a_rollout_from_waiting_or_from_ending_is_found()
    {
        await using var scene = await Scene.StartAsync(copies: 2, kind: "Deployment");
        scene.Store.Delete(GuardChecks.Webhooks, new("", "guard"));
        scene.Add(GuardChecks.Budget, "all", "spec: {maxUnavailable: 1, selector: {matchLabels: {ringoperator.dev/ring: kv}}}");
        scene.Add(GuardChecks.Budget, "other", "spec: {maxUnavailable: 0, selector: {matchLabels: {app: other}}}");
        scene.Set(ApiKind.Deployment, "kv", "spec/strategy", "type: Recreate");
        Array.ForEach(["kv-0", "kv-1", "kv-2"], pod => scene.Set(ApiKind.Pod, pod, "spec/nodeName", "node-1"));

        Assert.Equal(
            "Error SeveralBudgets, Error RecreateStrategy, Warning AllOnOneNode, Warning GuardMissing",
            await FindingsAsync(scene));
        scene.Set(ApiKind.Pod, "kv-2", "spec/nodeName", "node-2");
        Assert.DoesNotContain("AllOnOneNode", await FindingsAsync(scene));
    }

    [Fact]
    public async Task Only_a_ring_without_the_guard_needs_a_budget_from_its_user()
    {
        await using var scene = await Scene.StartAsync();
        scene.Store.Delete(GuardChecks.Budget, Scene.Key("kv"));

        Assert.Equal("", await FindingsAsync(scene));
        Assert.Equal("Note GuardOff, Note NoDisruptionBudget", await FindingsAsync(scene, "disruptions", "guard: false"));
    }

    [Theory]
    [InlineData("VolumeReplaced", "`kubectl annotate pod kv-1 ringoperator.dev/give-up=VALUE -n default`")]
    [InlineData("ForeignVolume", "Give kv-1 its own volume")]
    [InlineData("VolumeFull", "Free some space on the volume of kv-1")]
    public async Task A_stall_over_a_volume_has_a_fix_for_its_pod(string reason, string fix)
    {
        await using var scene = await Scene.StartAsync();
        scene.Report(status => status with { Stalled = new(reason, "The volume of kv-1 is amiss.") });

        Assert.Contains(fix, Assert.Single(await scene.ProblemsAsync("doctor kv")).Fix);
    }

    [Theory]
    [InlineData("Always", "[/app/RingOperator.Sidecar, pre-stop]", "")]
    [InlineData("Always", "[/app/RingOperator.Sidecar, pre-stop, --replicas-port, '7402']", "")]
    [InlineData("Always", "[/app/RingOperator.Sidecar, pre-stop, --replicas-port=7403]", "Warning NativePreStopMissing")]
    [InlineData("Always", null, "Warning NativePreStopMissing")]
    [InlineData(null, null, "Error SidecarBlocksStart")]
    public async Task An_init_container_is_a_sidecar_only_if_it_always_restarts_and_then_needs_its_own_hook(
        string? policy, string? hook, string expected)
    {
        await using var scene = await Scene.StartAsync();
        var sidecar = scene.Store.Get(ApiKind.StatefulSet, Scene.Key("kv"))!.Value
            .At("spec", "template", "spec", "containers")[1];
        scene.Set(ApiKind.StatefulSet, "kv", $"{Scene.Template}/{Ring}", null);
        scene.Set(ApiKind.StatefulSet, "kv", $"{Scene.Template}/initContainers", $"[{sidecar}]");
        scene.Set(ApiKind.StatefulSet, "kv", $"{Scene.Template}/initContainers/0/restartPolicy", policy);
        scene.Set(ApiKind.StatefulSet, "kv", $"{Scene.Template}/initContainers/0/lifecycle/preStop/exec/command", hook);

        Assert.Equal(expected, await FindingsAsync(scene));
    }

    [Theory]
    [InlineData("terminationGracePeriodSeconds", "88", "")]
    [InlineData("terminationGracePeriodSeconds", "87", "Note GracePeriodShort")]
    [InlineData("terminationGracePeriodSeconds", "73", "Warning GracePeriodShort")]
    [InlineData($"{Ring}/args", "[--ring=kv]", "Error SidecarOnlyRoutes")]
    [InlineData($"{Ring}/args", "[--ring=kv, '--app=http://127.0.0.1:8080']", "Warning KeyMissing")]
    [InlineData($"{Ring}/volumeMounts", null, "Error JournalVolumeMissing")]
    [InlineData($"{App}/lifecycle", null, "Error PreStopMissing")]
    public async Task Under_the_driver_External_a_fault_is_found_and_no_advice_is_about_data(
        string path, string? value, string expected)
    {
        await using var scene = await Scene.StartAsync();
        scene.Set(ApiKind.ShardRing, "kv", "spec/failover", "policy: Lease");
        scene.Set(ApiKind.StatefulSet, "kv", $"{Scene.Template}/{path}", value);

        Assert.Equal(expected, await FindingsAsync(scene, "handoff", "driver: External"));
        Assert.DoesNotMatch(@"\b(data|copy|copies)\b", (await scene.Shell.Run("doctor kv")).Output);
    }

    [Theory]
    [InlineData("Lease", 3, "")]
    [InlineData("Lease", 1, "Note NoWitness")]
    [InlineData("Fenced", 3, "Note FailoverByHand")]
    [InlineData("Timeout", 3, "Warning FailoverUnfenced")]
    public async Task Workers_need_no_key_and_may_scale_to_zero_but_should_fail_over_by_leases(
        string policy, int members, string expected)
    {
        await using var scene = await Scene.StartAsync(members);
        scene.Store.Delete(ServiceChecks.Service, Scene.Key("kv"));
        scene.Set(ApiKind.StatefulSet, "kv", $"{Scene.Template}/{Ring}/args", "[--ring=kv, '--app=http://127.0.0.1:8080']");
        scene.Add(AutoscalerChecks.ScaledObject, "kv", $"spec: {{{OnRing}}}");
        scene.Set(ApiKind.ShardRing, "kv", "spec/failover", $"policy: {policy}");

        Assert.Equal(expected, await FindingsAsync(scene, "handoff", "driver: External"));
    }

    [Theory]
    [InlineData("'--key=issued-cookie:s'", 95, true, "")]
    [InlineData("'--key=issued-cookie:s'", 94, true, "Warning GracePeriodShort")]
    [InlineData("--key=host, --key, 'issued-cookie:s', --session-drain=10m", 604, true, "Warning GracePeriodShort")]
    [InlineData("'--key=issued-cookie:s'", 95, false, "Warning PreStopMissing")]
    [InlineData("--key=host", 1, false, "")]
    public async Task A_pod_must_outlast_the_sessions_that_it_keeps(string flags, int grace, bool hasPreStop, string expected)
    {
        await using var scene = await Scene.StartAsync();
        scene.Set(ApiKind.StatefulSet, "kv", $"{Scene.Template}/{Ring}/args", $"[--ring=kv, '--app=http://127.0.0.1', {flags}]");
        scene.Set(ApiKind.StatefulSet, "kv", $"{Scene.Template}/terminationGracePeriodSeconds", $"{grace}");
        if (!hasPreStop)
        {
            scene.Set(ApiKind.StatefulSet, "kv", $"{Scene.Template}/{App}/lifecycle", null);
        }

        Assert.Equal(expected, await FindingsAsync(scene, "handoff", "driver: None"));
    }

    [Fact]
    public async Task A_ring_without_state_needs_no_sidecar_role_or_time()
    {
        await using var scene = await Scene.StartAsync();
        scene.Verbs = [];
        scene.Set(ApiKind.StatefulSet, "kv", Scene.Template, "{terminationGracePeriodSeconds: 1, containers: [{name: app}]}");

        Assert.Equal("", await FindingsAsync(scene, "handoff", "driver: None"));
    }

    [Theory]
    [InlineData("Managed", $"{OnRing}, minReplicas: 2", null, "")]
    [InlineData("Managed", OnWorkload, null, "Error AutoscalerOnWorkload")]
    [InlineData("Managed", null, OnWorkload, "Error AutoscalerOnWorkload")]
    [InlineData("Managed", "scaleTargetRef: {kind: Deployment, name: kv}", "scaleTargetRef: {name: kv}", "")]
    [InlineData("Managed", null, OnRing, "Warning AutoscalerMinimumLow")]
    [InlineData("Managed", $"{OnRing}, minReplicas: 2", $"{OnRing}, minReplicaCount: 2", "Error SeveralAutoscalers")]
    [InlineData("Follow", $"{OnWorkload}, minReplicas: 2", null, "")]
    [InlineData("Follow", OnRing, null, "Error AutoscalerIgnored")]
    public async Task One_autoscaler_must_aim_at_the_end_that_sets_the_size(
        string scaling, string? hpa, string? keda, string expected)
    {
        await using var scene = await Scene.StartAsync(copies: 2);
        if (hpa is not null)
        {
            scene.Add(AutoscalerChecks.Hpa, "own", $"spec: {{{hpa}}}");
        }

        if (keda is not null)
        {
            var uid = scene.Add(AutoscalerChecks.ScaledObject, "kv", $"spec: {{{keda}}}").Text("metadata", "uid");
            scene.Add(AutoscalerChecks.Hpa,
                "keda",
                $"{{metadata: {{ownerReferences: [{{uid: '{uid}', controller: true}}]}}, spec: {{{keda}}}}}");
        }

        Assert.Equal(expected, await FindingsAsync(scene, "scaling", scaling));
    }

    [Theory]
    [InlineData(3, "ab", "Warning TooFewZones")]
    [InlineData(2, "ab", "")]
    [InlineData(1, "a", "")]
    public async Task Each_copy_needs_a_zone(int copies, string zones, string expected)
    {
        await using var scene = await Scene.StartAsync(members: 4, copies, zones);

        Assert.Equal(expected, await FindingsAsync(scene));
    }

    [Fact]
    public async Task Faults_in_the_objects_around_the_ring_are_found_most_severe_first()
    {
        await using var scene = await Scene.StartAsync();
        Array.ForEach(["kv-0", "kv-1", "kv-2"], pod => scene.Set(ApiKind.Pod, pod, "spec/nodeName", "node-1"));
        scene.Set(ServiceChecks.Service, "kv", "spec/ports/0/targetPort", "8080");
        scene.Set(ApiKind.Pod, "kv-1", "metadata/annotations", "ringoperator.dev/weight: heavy");
        scene.Set(ApiKind.Pod, "kv-2", $"spec/{Ring}", null);
        scene.Set(ApiKind.StatefulSet, "kv", "metadata/annotations", """
            kubectl.kubernetes.io/last-applied-configuration: '{"spec": {"replicas": 3}}'
            """);

        Assert.Equal(
            "Error ServiceBypassesSidecar, Warning JournalNotPersistent, Warning NoPersistentVolume, Warning ReplicasInManifest, "
            + "Warning PodsWithoutSidecar, Warning InvalidWeight, Note AllOnOneNode",
            await FindingsAsync(scene, "storage", "Persistent"));
    }

    [Fact]
    public async Task A_spec_that_no_operator_has_seen_is_traced_to_its_cause()
    {
        await using var scene = await Scene.StartAsync();
        scene.Set(ApiKind.ShardRing, "kv", "spec/replicas", "5");
        scene.Set(ApiKind.Deployment, "operator", $"{Scene.Template}/containers/0/args", "[--namespace=shop]", "system");
        var unwatched = await FindingsAsync(scene);
        scene.Store.Delete(ApiKind.Deployment, new("system", "operator"));

        Assert.Equal(("Error NamespaceNotWatched", "Warning OperatorSilent"), (unwatched, await FindingsAsync(scene)));
    }

    [Fact]
    public async Task A_check_that_is_forbidden_is_a_note_and_never_a_pass_or_a_finding()
    {
        await using var scene = await Scene.StartAsync();
        scene.Forbids = request => request.Kind == AccessChecks.Review || request.Kind == AccessChecks.ServiceAccount;

        var text = await scene.Shell.Output("doctor -A");

        Assert.StartsWith("default/kv: nothing is wrong in what could be checked\n", text);
        Assert.Contains("note NotChecked: Could not read what the service account kv may do. Forbidden", text);
    }

    private static async Task<string> FindingsAsync(Scene scene, string? field = null, string? value = null)
    {
        if (field is not null)
        {
            scene.Set(ApiKind.ShardRing, "kv", $"spec/{field}", value);
            scene.Report(status => status);
        }

        var problems = await scene.ProblemsAsync("doctor kv");
        Assert.All(problems, problem => Assert.NotEmpty(problem.Fix!));
        return string.Join(", ", problems.Select(problem => $"{problem.Severity} {problem.Reason}"));
    }
}
