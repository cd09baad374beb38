using k8s.Models;

namespace RingOperator.Cluster.Tests;

/// <summary>The eviction API, as a drain or an autoscaler of nodes calls it.</summary>
internal static class Evictions
{
    /// <summary>One attempt. A refusal is in its errors.</summary>
    /// <param name="options">The eviction's <c>deleteOptions</c>, as JSON.</param>
    public static Task<Command> TryEvictAsync(string space, string pod, string query = "", string options = "{}") =>
        Command.RunAsync(
            "kubectl",
            ["create", "--raw", $"/api/v1/namespaces/{space}/pods/{pod}/eviction{query}", "-f", "-"],
            $$"""
            {"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": "{{pod}}"}, "deleteOptions": {{options}} }
            """);

    /// <summary>Asks until the eviction is accepted, waits until the pod is gone, and gives the refusals.</summary>
    public static async Task<IReadOnlyList<string>> EvictAsync(this Sandbox sandbox, string name)
    {
        var pod = await sandbox.PodAsync(name);
        List<string> refusals = [];
        await Eventually.ReadAsync($"the eviction of {name} to be accepted", AttemptAsync, attempt => attempt.ExitCode == 0);
        sandbox.Say($"The eviction of {name} was accepted after {refusals.Count} refusals.");
        await sandbox.GoneAsync(pod);
        return refusals;

        async Task<Command> AttemptAsync()
        {
            var attempt = await TryEvictAsync(sandbox.Name, name);
            if (attempt.ExitCode != 0)
            {
                refusals.Add(attempt.Errors);
                await File.AppendAllTextAsync(Path.Combine(sandbox.Folder, "evictions.log"), attempt.Errors);
                await Task.Delay(TimeSpan.FromSeconds(1));
            }

            return attempt;
        }
    }

    /// <summary>Fails unless the ring itself refused it.</summary>
    public static void AssertHeld(this Command attempt) => Assert.True(
        attempt.Errors.Contains("ShardRing kv cannot spare", StringComparison.Ordinal),
        $"The ring should have held `{attempt.Line}`, which exited with {attempt.ExitCode}: {attempt.Output}{attempt.Errors}");

    /// <summary>Waits by UID, since a successor may have the name.</summary>
    public static async Task GoneAsync(this Sandbox sandbox, V1Pod pod)
    {
        await Eventually.ReadAsync($"{pod.Name()} to go", sandbox.PodsAsync, pods => pods.All(each => each.Uid() != pod.Uid()));
        sandbox.Say($"{pod.Name()} has gone.");
    }
}
