namespace RingOperator.Cluster.Tests;

/// <summary>The examples' HPAs, aimed at the ring kv.</summary>
internal static class Autoscaler
{
    /// <summary>Applies the HPA on CPU with both bounds at one size, as there is no metrics server to move it.</summary>
    public static Task PinAsync(Sandbox sandbox, int replicas) => ApplyAsync(sandbox, "kv-store/hpa.yaml", replicas, replicas);

    /// <summary>
    /// Applies the HPA on requests, which needs a <see cref="MetricsApi"/>. Its target of 4 a second for each member is far
    /// below the full load on any machine, and two members are enough for a quiet one.
    /// </summary>
    public static Task FollowRequestsAsync(Sandbox sandbox, int min, int max) => ApplyAsync(
        sandbox,
        "autoscaling/hpa-requests.yaml",
        min,
        max,
        ("metrics/0/pods/target/averageValue", 4),
        ("behavior/scaleDown/stabilizationWindowSeconds", 10));

    private static async Task ApplyAsync(Sandbox sandbox, string file, int min, int max, params (string Path, int Value)[] more)
    {
        var manifest = await File.ReadAllTextAsync(Path.Combine(TestCluster.Repository, "examples", file));
        var changes = more.Concat([(Path: "minReplicas", Value: min), (Path: "maxReplicas", Value: max)])
            .Select(change => $$"""{"op": "replace", "path": "/spec/{{change.Path}}", "value": {{change.Value}}}""");
        await sandbox.ApplyAsync(await Command.OutputAsync(
            "kubectl",
            ["patch", "--local", "--type=json", $"--patch=[{string.Join(',', changes)}]", "-oyaml", "-f-"],
            manifest));
    }
}
