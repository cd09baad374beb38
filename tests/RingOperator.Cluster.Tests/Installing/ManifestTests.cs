using k8s;
using k8s.Models;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.NoNode)]
public sealed class ManifestTests(ITestOutputHelper output)
{
    private static readonly string OtherProjects =
        Path.Combine(TestCluster.Repository, "tests", "RingOperator.Cluster.Tests", "Installing", "other-projects.yaml");

    private static readonly string Everything = $"--values={Path.Combine(Chart.Folder, "ci", "everything-values.yaml")}";

    /// <summary>The control: a mistake in each kind of object whose schema is in doubt, and what its refusal must name.</summary>
    private static readonly (string Kind, string Right, string Wrong, string Named)[] Mistakes =
    [
        ("ShardRing", "replicas:", "replica:", "replica"),
        ("StatefulSet", "serviceName:", "service:", "service"),
        ("HorizontalPodAutoscaler", "maxReplicas: 12", "maxReplicas: 1", "maxReplicas"),
        ("PodDisruptionBudget", "maxUnavailable:", "mostUnavailable:", "mostUnavailable"),
        ("ScaledObject", "threshold: \"500\"", "threshold: 500", "threshold"),
        ("Application", "jsonPointers:", "jsonPointer:", "jsonPointer"),
        ("Kustomization", "interval: 10m", "interval: hourly", "interval"),
        ("ServiceMonitor", "honorLabels:", "honourLabels:", "honourLabels"),
        ("PodMonitor", "podMetricsEndpoints:", "endpoints:", "endpoints"),
        ("PrometheusRule", "expr:", "query:", "query"),
    ];

    [Fact]
    public Task Every_manifest_of_the_examples_the_manual_and_the_chart_passes_a_dry_run_that_mistakes_fail() =>
        Sandbox.RunAsync(TestCluster.NoNode, output, nameof(ManifestTests), async sandbox =>
        {
            var find = new Manifests(sandbox.Name);
            var version = $"--kube-version={(await sandbox.Api.Version.GetCodeAsync()).GitVersion}";
            List<Manifest> all =
            [
                .. await find.OfExamplesAsync(),
                .. find.OfDocs(),
                .. await find.OfChartAsync(version, "--set=podMonitor.enabled=true,networkPolicy.enabled=true"),
                .. await find.OfChartAsync(version, Everything),
            ];
            Assert.Contains(all, manifest => manifest.Source == "docs/shardring.md");
            var wrong = Mistakes.Select(mistake => new Manifest($"wrong-{mistake.Kind}", mistake.Kind, all
                .First(each => each.Kind == mistake.Kind && each.Text.Contains(mistake.Right)).Text
                .Replace(mistake.Right, mistake.Wrong)));

            await Task.WhenAll(Chart.EnsureCrdAsync(), Chart.ApplyCrdsAsync(OtherProjects));
            try
            {
                var passed = await DryRunAsync(sandbox, "right", all);
                Assert.True(passed.ExitCode == 0, passed.Errors);
                Assert.Equal(all.DistinctBy(each => each.Text).Count(), passed.Output.Count(letter => letter == '\n'));
                sandbox.Say($"{all.Count} objects from {all.DistinctBy(each => each.Source).Count()} sources passed.");

                var refused = await DryRunAsync(sandbox, "wrong", wrong);
                sandbox.Say(refused.Errors);
                Assert.Equal("", refused.Output);
                Assert.All(Mistakes, mistake => Assert.Matches($@"\b{mistake.Named}\b", refused.Errors));
            }
            finally
            {
                await sandbox.KubectlAsync("delete", "-f", OtherProjects);
            }
        });

    /// <summary>The standard's rules are spelt out, and hold with every option of the chart on.</summary>
    [Fact]
    public async Task The_operators_pod_meets_the_restricted_Pod_Security_Standard()
    {
        var deployment = (await new Manifests("any").OfChartAsync(Everything)).Single(each => each.Kind == "Deployment");

        var pod = KubernetesYaml.Deserialize<V1Deployment>(deployment.Text).Spec.Template.Spec;

        Assert.Equal((true, "RuntimeDefault"), (pod.SecurityContext.RunAsNonRoot, pod.SecurityContext.SeccompProfile.Type));
        Assert.All<object?>([pod.HostNetwork, pod.HostPID, pod.HostIPC, pod.Volumes, pod.InitContainers], Assert.Null);
        var container = Assert.Single(pod.Containers);
        var security = container.SecurityContext;
        Assert.False(security.AllowPrivilegeEscalation);
        Assert.Equal(["ALL"], security.Capabilities.Drop);
        Assert.All<object?>([security.Privileged, security.Capabilities.Add], Assert.Null);
        Assert.All(container.Ports, port => Assert.Null(port.HostPort));
    }

    /// <summary>Flux applies on the server, and Argo CD by default on the client.</summary>
    [Fact]
    public Task Applying_the_GitOps_example_again_leaves_both_replica_counts_alone() =>
        Sandbox.RunAsync(TestCluster.NoNode, output, nameof(ManifestTests), async sandbox =>
        {
            await Chart.EnsureCrdAsync();
            var example = Path.Combine(TestCluster.Repository, "examples", "gitops");
            string[] apply = ["apply", "--kustomize", example];
            await sandbox.KubectlAsync([.. apply, "--server-side"]);
            await sandbox.KubectlAsync("scale", "shardring/kv", "statefulset/kv", "--replicas=5");

            await sandbox.KubectlAsync([.. apply, "--server-side", "--force-conflicts"]);
            await sandbox.KubectlAsync(apply);

            const string Counts = "-ojsonpath={.items[*].spec.replicas}";
            Assert.Equal("5 5", await sandbox.KubectlAsync("get", "shardring/kv", "statefulset/kv", Counts));
        });

    /// <summary>A server-side apply refuses unknown fields.</summary>
    private static async Task<Command> DryRunAsync(Sandbox sandbox, string name, IEnumerable<Manifest> manifests)
    {
        var folder = Directory.CreateDirectory(Path.Combine(sandbox.Folder, name)).FullName;
        foreach (var (index, manifest) in manifests.DistinctBy(each => each.Text).Index())
        {
            var file = Path.Combine(folder, $"{manifest.Source.Replace('/', '_')}.{index}.yaml");
            await File.WriteAllTextAsync(file, manifest.Text);
        }

        return await Command.RunAsync(
            "kubectl", ["apply", "--server-side", "--force-conflicts", "--dry-run=server", "--validate=false", "-f", folder]);
    }
}
