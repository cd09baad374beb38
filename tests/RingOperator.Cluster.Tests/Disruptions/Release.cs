using System.Runtime.CompilerServices;
using k8s;
using k8s.Models;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

/// <summary>The operator's Helm release, in the hands of one test. When the test ends, it is this version's again.</summary>
internal sealed class Release(Sandbox sandbox, string values) : IAsyncDisposable
{
    private const string Name = Sandbox.OperatorNamespace;

    private static readonly Lazy<Task<string[]>> Earlier = new(async () =>
        (await Command.OutputAsync(Path.Combine(TestCluster.Repository, "hack", "released"), ["load"])).Split('\n'));

    private bool _changed;

    /// <summary>Whether RING_RELEASE asks for an earlier release's operator and sidecars, to repeat its faults.</summary>
    public static bool EarlierIsAsked => Environment.GetEnvironmentVariable("RING_RELEASE") is { Length: > 0 };

    /// <summary>The tag of the earlier release's images, once the nodes have them.</summary>
    public static async Task<string> EarlierTagAsync() => (await Earlier.Value)[0];

    /// <summary>Runs a test that needs nothing which the earlier release lacks, under the release that is asked for.</summary>
    public static Task RunAsync(ITestOutputHelper output, Func<Sandbox, Task> test, [CallerMemberName] string name = "") =>
        Sandbox.RunAsync(
            output,
            async sandbox =>
            {
                if (EarlierIsAsked)
                {
                    await (await BorrowAsync(sandbox)).InstallEarlierAsync();
                }

                await test(sandbox);
            },
            name);

    public static async Task<Release> BorrowAsync(Sandbox sandbox)
    {
        // Giving the nodes back spreads the operator's new pods over them.
        await Nodes.BorrowAsync(sandbox);
        return sandbox.Own(new Release(sandbox, await HelmAsync(["get", "values", Name, "-oyaml"])));
    }

    public async Task InstallEarlierAsync()
    {
        var (tag, chart) = (await EarlierTagAsync(), (await Earlier.Value)[1]);
        _changed = true;
        await InstallAsync(chart, $"--set-string=image.tag={tag}");
        sandbox.Say($"The operator is that of {tag}.");
    }

    public async Task InstallPresentAsync()
    {
        await InstallAsync(Chart.Folder);
        _changed = false;
        sandbox.Say("The operator is this version's.");
    }

    /// <summary>Leaves all else of the release as it is, as an outage would.</summary>
    public async Task StopAsync()
    {
        _changed = true;
        await Command.OutputAsync("kubectl", ["-n", Name, "scale", $"deployment/{Name}", "--replicas=0"]);
        await Eventually.ReadAsync("the operator's pods to be gone", PodsAsync, pods => pods.Count == 0);
        sandbox.Say("The operator is down.");
    }

    public async Task UninstallAsync(TimeSpan limit)
    {
        _changed = true;
        await HelmAsync(["uninstall", Name, "--wait", $"--timeout={limit.TotalSeconds}s"]);
        await Eventually.ReadAsync("the operator's pods to be gone", PodsAsync, pods => pods.Count == 0);
        sandbox.Say("The operator is uninstalled.");
    }

    public async ValueTask DisposeAsync() => await (_changed ? InstallPresentAsync() : Task.CompletedTask);

    private static Task<string> HelmAsync(string[] arguments, string input = "") =>
        Command.OutputAsync("helm", ["-n", Name, .. arguments], input);

    private async Task InstallAsync(string chart, params string[] flags)
    {
        // Helm does not take back a field that kubectl has changed, so a stop is undone as it was done.
        await Command.RunAsync("kubectl", ["-n", Name, "scale", $"deployment/{Name}", "--current-replicas=0", "--replicas=2"]);
        await HelmAsync(["upgrade", "--install", Name, chart, "--reset-values", "--values=-", "--wait", .. flags], values);
        await Command.OutputAsync("kubectl", ["-n", Name, "rollout", "status", $"deployment/{Name}"]);
        await Eventually.ReadAsync(
            "the old operators to be gone", PodsAsync, pods => pods.All(pod => pod.DeletionTimestamp() is null));
    }

    private async Task<IList<V1Pod>> PodsAsync() => (await sandbox.Api.CoreV1.ListNamespacedPodAsync(Name)).Items;
}
