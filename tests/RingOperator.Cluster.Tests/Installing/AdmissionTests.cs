using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

/// <summary>The checks that the API server makes for the chart.</summary>
[Trait(TestCluster.Trait, TestCluster.NoNode)]
public sealed class AdmissionTests(ITestOutputHelper output)
{
    [Fact]
    public Task The_charts_value_and_the_patch_each_make_slots_and_keyHash_immutable() =>
        Sandbox.RunAsync(TestCluster.NoNode, output, nameof(AdmissionTests), async sandbox =>
        {
            await Chart.EnsureCrdAsync();
            var ring = await sandbox.AddRingAsync("kv", "kv");
            var patch = Path.Combine(TestCluster.Repository, "crds", "patches", "immutable-fields.yaml");
            Task InstallAsync(string immutable) => Chart.InstallAsync(
                sandbox, Chart.Folder, "--take-ownership", "--force-conflicts", $"--set=crd.immutableFields={immutable}");

            await InstallAsync("true");
            try
            {
                await ExpectRefusalsAsync(sandbox, true);
                await ring.PatchAsync("{replicas: 4}");
            }
            finally
            {
                await InstallAsync("false");
            }

            await ExpectRefusalsAsync(sandbox, false);
            await sandbox.KubectlAsync("patch", "crd", Chart.Crd, "--type=json", $"--patch-file={patch}");
            try
            {
                await ExpectRefusalsAsync(sandbox, true);
            }
            finally
            {
                await Command.OutputAsync("kubectl", ["replace", "-f", Chart.CrdFile]);
                await ExpectRefusalsAsync(sandbox, false);
            }
        });

    [Fact]
    public Task A_restricted_namespace_admits_the_operators_pod_but_not_as_root() =>
        Sandbox.RunAsync(TestCluster.NoNode, output, nameof(AdmissionTests), async sandbox =>
        {
            await sandbox.KubectlAsync("label", "namespace", sandbox.Name, "pod-security.kubernetes.io/warn=restricted");
            async Task<Command> ApplyAsync(params string[] flags) => await Command.RunAsync(
                "kubectl",
                ["apply", "--dry-run=server", "--warnings-as-errors", "-n", sandbox.Name, "-f", "-"],
                (await new Manifests(sandbox.Name).OfChartAsync(flags)).Single(each => each.Kind == "Deployment").Text);

            await Eventually.ReadAsync(
                "a pod that runs as root to be refused",
                () => ApplyAsync("--set=podSecurityContext.runAsUser=0"),
                result => result.Errors.Contains("would violate PodSecurity"));

            var admitted = await ApplyAsync();
            Assert.Equal((0, ""), (admitted.ExitCode, admitted.Errors));
        });

    /// <summary>The server takes a moment to apply a changed schema.</summary>
    private static async Task ExpectRefusalsAsync(Sandbox sandbox, bool refused)
    {
        foreach (var (field, value) in new[] { ("slots", "1024"), ("keyHash", "RedisCrc16") })
        {
            var change = $"--patch=spec: {{{field}: {value}}}";
            await Eventually.ReadAsync(
                $"a change of {field} to be {(refused ? "refused" : "accepted")}",
                () => Command.RunAsync(
                    "kubectl", ["-n", sandbox.Name, "patch", "shardring/kv", "--type=merge", "--dry-run=server", change]),
                result => refused ? result.Errors.Contains($"{field} is immutable") : result.ExitCode == 0);
        }
    }
}
