using System.Text.Json;

namespace RingOperator.Controller.Tests;

public sealed class PodViewTests
{
    private const string Runs = """ "state": {"running": {}} """;
    private const string EndedAt5 = """ "state": {"terminated": {"finishedAt": "2026-01-01T00:00:05Z"}} """;
    private const string RunsSince3 =
        """ "state": {"running": {}}, "lastState": {"terminated": {"finishedAt": "2026-01-01T00:00:03Z"}} """;

    [Theory]
    [InlineData(Runs, Runs, false, true, false, null)]
    [InlineData(EndedAt5, Runs, true, true, false, null)]
    [InlineData(EndedAt5, RunsSince3, false, true, false, 3)]
    [InlineData(EndedAt5, EndedAt5, false, false, false, 5)]
    [InlineData(EndedAt5, EndedAt5, true, false, true, 5)]
    public void A_pod_has_ended_only_when_all_its_containers_have_a_native_sidecar_included(
        string app, string sidecar, bool terminating, bool running, bool finished, int? endedSecond)
    {
        var pod = View($$"""
            {"metadata": {"deletionTimestamp": {{(terminating ? "\"2026-01-01T00:00:00Z\"" : "null")}} },
             "spec": {"containers": [{"name": "app"}],
               "initContainers": [{"name": "setup"}, {"name": "ring", "restartPolicy": "Always"}]},
             "status": {"phase": "Running", "containerStatuses": [{"name": "app", {{app}} }], "initContainerStatuses": [
               {"name": "setup", "state": {"terminated": {"finishedAt": "2026-01-01T00:00:01Z"} } },
               {"name": "ring", {{sidecar}} }]} }
            """).Pod;

        Assert.Equal((running, finished, endedSecond), (pod.Running, pod.Finished, pod.ContainersEnded?.Second));
    }

    [Theory]
    [InlineData("true", "false", false)]
    [InlineData("false", "true", true)]
    public void The_kubelets_word_on_the_sidecar_is_that_on_its_container_alone(string app, string sidecar, bool ready) =>
        Assert.Equal(ready, View($$"""
            {"spec": {"containers": [{"name": "app"}],
               "initContainers": [{"name": "ring", "restartPolicy": "Always", "args": ["--ring=kv"]}]},
             "status": {"conditions": [{"type": "Ready", "status": "False"}],
               "containerStatuses": [{"name": "app", "ready": {{app}} }],
               "initContainerStatuses": [{"name": "ring", "ready": {{sidecar}} }]} }
            """).Pod.SidecarReady);

    [Fact]
    public void A_terminating_pod_whose_kubelet_has_said_nothing_is_not_known_to_have_finished() => Assert.False(View("""
        {"metadata": {"deletionTimestamp": "2026-01-01T00:00:00Z"}, "spec": {"containers": [{"name": "app"}]}}
        """).Pod.Finished);

    [Theory]
    [InlineData("10.0.0.5", "10.0.0.5:7400", "10.0.0.5:9001")]
    [InlineData("fd00::5", "[fd00::5]:7400", "[fd00::5]:9001")]
    [InlineData("", null, null)]
    public void Addresses_come_from_the_pods_IP_and_its_named_ports(string ip, string? peer, string? admin)
    {
        var pod = View($$"""
            {"spec": {"containers": [{"name": "ring", "ports": [{"name": "ring-admin", "containerPort": 9001}]}]},
             "status": {"podIP": "{{ip}}"} }
            """);

        Assert.Equal((peer, admin), (pod.Pod.Address, pod.AdminAddress));
    }

    [Theory]
    [InlineData("2.5", 2.5)]
    [InlineData("0", null)]
    [InlineData("-1", null)]
    [InlineData("1,5", null)]
    [InlineData("NaN", null)]
    [InlineData("1e999", null)]
    public void A_weight_that_is_not_a_positive_number_counts_as_one(string text, double? weight)
    {
        var pod = View($$"""{"metadata": {"annotations": {"ringoperator.dev/weight": "{{text}}"} } }""");

        Assert.Equal((weight ?? 1, weight is null ? text : null), (pod.Pod.Weight, pod.BadWeight));
    }

    [Theory]
    [InlineData("kv-2", "old", "{}", true)]
    [InlineData("kv-2", "new", "{}", false)]
    [InlineData("kv-2", "old", """{"type": "OnDelete"}""", false)]
    [InlineData("kv-1", "old", """{"rollingUpdate": {"partition": 2}}""", false)]
    public void A_StatefulSets_pod_is_outdated_only_if_the_rollout_will_reach_it(
        string name, string revision, string strategy, bool outdated)
    {
        var set = JsonElement.Parse($$"""{"spec": {"updateStrategy": {{strategy}} }, "status": {"updateRevision": "new"} }""");
        var pod = View($$"""{"metadata": {"name": "{{name}}", "labels": {"controller-revision-hash": "{{revision}}"} } }""");

        Assert.Equal(outdated, WorkloadView.From(ApiKind.StatefulSet, set).WillReplace(pod));
    }

    [Theory]
    [InlineData("""{"app": "kv", "tier": "b", "live": ""}""", true)]
    [InlineData("""{"my-app": "kv", "tier": "b", "live": ""}""", false)]
    [InlineData("""{"app": "kv", "tier": "c", "live": ""}""", false)]
    [InlineData("""{"app": "kv", "tier": "b"}""", false)]
    [InlineData("""{"app": "kv", "tier": "b", "live": "", "canary": "1"}""", false)]
    [InlineData("""{"app": "kv", "tier": "b", "live": "", "zone": "x"}""", false)]
    public void A_selector_prints_and_matches_as_in_Kubernetes(string labels, bool matches)
    {
        var selector = new Selector(JsonElement.Parse("""
            {"matchLabels": {"app": "kv"}, "matchExpressions": [
              {"key": "tier", "operator": "In", "values": ["a", "b"]}, {"key": "zone", "operator": "NotIn", "values": ["x"]},
              {"key": "live", "operator": "Exists"}, {"key": "canary", "operator": "DoesNotExist"}]}
            """));

        Assert.Equal("app=kv,!canary,live,tier in (a,b),zone notin (x)", selector.Text);
        Assert.Equal(matches, selector.Matches(View($$"""{"metadata": {"labels": {{labels}} } }""").Labels));
    }

    [Theory]
    [InlineData("good", "good", "bad", true)]
    [InlineData("good", "fixed", "bad", true)]
    [InlineData("good", "bad", "bad", false)]
    [InlineData("good", "bad", "good", false)]
    [InlineData("", "new", "old", false)]
    public void A_pod_is_withdrawn_if_its_revision_is_neither_the_last_finished_nor_the_wanted(
        string currentRevision, string updateRevision, string revision, bool withdrawn)
    {
        var set = JsonSerializer.SerializeToElement(new { status = new { currentRevision, updateRevision } });
        var pod = View($$"""{"metadata": {"name": "kv-1", "labels": {"controller-revision-hash": "{{revision}}"} } }""");

        Assert.Equal(withdrawn, WorkloadView.From(ApiKind.StatefulSet, set).HasWithdrawn(pod));
    }

    [Theory]
    [InlineData("--ring=kv", "/var/lib/ring", true)]
    [InlineData("--ring kv", "/var/lib/", true)]
    [InlineData("--ring=kv", "/var/lib/rin", false)]
    [InlineData("--ring=kv", "/data", false)]
    [InlineData("--ring=kv --state-dir=/data/ring", "/data", true)]
    [InlineData("--ring=kv --state-dir /data/ring", "/data", true)]
    [InlineData("--ring=kv --state-dir /data/scratch/ring", "/data", false)]
    [InlineData("--no-sidecar", "/var/lib/ring", false)]
    public void The_journal_is_on_a_volume_if_the_innermost_mount_above_it_is_a_claim(string args, string claimAt, bool onVolume)
    {
        var pod = View($$"""
            {"spec": {
              "volumes": [{"name": "data", "persistentVolumeClaim": {} }, {"name": "scratch", "emptyDir": {} }],
              "containers": [{"name": "ring", "args": {{JsonSerializer.Serialize(args.Split(' '))}}, "volumeMounts": [
                {"name": "scratch", "mountPath": "/data/scratch"}, {"name": "data", "mountPath": "{{claimAt}}"}]}]} }
            """);

        Assert.Equal(onVolume, pod.Pod.JournalOnVolume);
    }

    [Theory]
    [InlineData("""{"by": "Eviction", "since": "2030-01-01T00:00:00Z", "at": "2030-01-01T00:01:00Z"}""", true)]
    [InlineData("""{"by": "Someone", "since": "2030-01-01T00:00:00Z", "at": "2030-01-01T00:01:00Z"}""", false)]
    [InlineData("""{"by": "Eviction", "since": "yesterday", "at": 5}""", false)]
    [InlineData("true", false)]
    [InlineData("", false)]
    public void A_removal_request_that_cannot_be_read_counts_as_none(string annotation, bool counts)
    {
        var annotations = new Dictionary<string, string> { [ShardRingApi.RemovalRequestedAnnotation] = annotation };

        var pod = View(JsonSerializer.Serialize(new { metadata = new { annotations } }));

        Assert.Equal(counts, pod.Pod.Removal is not null);
    }

    private static PodView View(string json) => PodView.From(JsonElement.Parse(json));
}
