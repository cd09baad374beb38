using System.Text.Json.Nodes;
using RingOperator.Cli.Commands.Inject.Editing;
using static RingOperator.Cli.Tests.Injected;

namespace RingOperator.Cli.Tests;

/// <summary>How additions look in the user's text.</summary>
public sealed class InjectLayoutTests
{
    [Fact]
    public async Task Additions_take_the_files_indentation_and_comments_stay_with_what_they_explain()
    {
        var app = await FromAsync("""
            apiVersion: "apps/v1"
            kind: StatefulSet
            metadata: {name: 'kv'}
            spec:
                replicas: 3   # for quorum
                template:
                    spec:
                        containers:
                        - name: store
                          args:
                          - |
                            exec store
                          # resources: {}

                        # Filled in later.
                        volumes: []
            """);

        Assert.StartsWith("""
            apiVersion: "apps/v1"
            kind: StatefulSet
            metadata: {name: 'kv'}
            spec:
                # for quorum
                template:
                    spec:
                        containers:
                        - name: store
                          args:
                          - |
                            exec store
                          lifecycle:
                              preStop:
                                  httpGet: {path: /drained, port: 7401}
                          # resources: {}
                        - name: ring
            """, app.Text);
        Assert.Contains("""


                        # Filled in later.
                        volumes:
                        - name: ring-state
                          emptyDir: {}
            """, app.Text);
        Assert.Contains("on port 8080 by a guess", app.Remarks);
    }

    [Fact]
    public async Task Labels_that_are_an_alias_gain_their_label_by_a_merge()
    {
        var app = await FromAsync(
            App.Replace("matchLabels:", "matchLabels: &labels").Replace("labels:\n        app: kv", "labels: *labels"));

        Assert.Contains("matchLabels: &labels {app: kv}\n", app.Text);
        Assert.Contains("labels: {<<: *labels, ringoperator.dev/ring: kv}\n", app.Text);
    }

    [Fact]
    public async Task A_selector_that_is_an_alias_of_the_labels_keeps_its_value()
    {
        var app = await FromAsync(App.Replace("  selector:\n    matchLabels: {app: kv}\n", "")
            .Replace("labels:", "labels: &labels").Replace("---", "  selector: {matchLabels: *labels}\n---"));

        Assert.Equal("{'matchLabels':{'app':'kv'}}", app["StatefulSet", "spec.selector"]);
        Assert.Contains("changed: The alias *labels is written out", app.Remarks);
    }

    [Fact]
    public async Task One_JSON_object_becomes_one_JSON_List()
    {
        var json = JsonNode.Parse(YamlWriter.Parse(App).ToJson())!.ToJsonString(new() { WriteIndented = true });

        var list = JsonNode.Parse((await FromAsync(json)).Text)!;

        Assert.Equal(("List", 5), ((string?)list["kind"], list["items"]!.AsArray().Count));
    }

    [Fact]
    public async Task What_kubectl_get_prints_keeps_its_List_and_all_that_the_cluster_added()
    {
        var app = await FromAsync("""
            apiVersion: v1
            items:
            - apiVersion: apps/v1
              kind: StatefulSet
              metadata:
                creationTimestamp: "2026-01-01T00:00:00Z"
                managedFields:
                - fieldsV1: {f:spec: {f:replicas: {}}}
                name: kv
                resourceVersion: "7"
              spec:
                fieldOfALaterRelease: true
                template:
                  metadata:
                    creationTimestamp: null
                  spec:
                    containers:
                    - name: store
                      resources: {limits: {cpu: 1, memory: 1Gi}}
                    terminationGracePeriodSeconds: 30
                    volumes:
                    - {name: keys, secret: {defaultMode: 0400}}
              status:
                replicas: 3
            kind: List
            """);

        Assert.Contains("  status:\n    replicas: 3\n- apiVersion: v1\n  kind: ServiceAccount\n", app.Text);
        Assert.EndsWith("\nkind: List", app.Text);
        Assert.Equal("120", app.Pod("terminationGracePeriodSeconds"));
        Assert.Contains("warning: The workload has a resourceVersion", app.Remarks);
    }

    [Fact]
    public async Task Several_files_and_standard_input_become_one_stream()
    {
        using var shell = new Shell().With("config.json", """{"kind": "ConfigMap" /* none yet */}""")
            .With("app.yaml", App.Split("---\n")[0]);

        var (_, text, remarks) = await shell.Run("inject -f config.json -f app.yaml -f -", App.Split("---\n")[1]);

        var app = new Injected(text, remarks);
        Assert.Equal(["ConfigMap", "StatefulSet", "ServiceAccount", "Role", "RoleBinding", "ShardRing", "Service"], app.Kinds);
        Assert.Equal("ring-proxy", app["Service", "spec.ports.0.targetPort"]);
        Assert.Equal(text, (await FromAsync(text)).Text);
    }
}
