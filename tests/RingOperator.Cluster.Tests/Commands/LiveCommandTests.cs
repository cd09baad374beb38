using System.Text.RegularExpressions;
using RingOperator.Cli.Commands.Doctor;
using RingOperator.Cli.Commands.Plan;
using RingOperator.Cli.Commands.Status;
using RingOperator.Cli.Diagnosis;
using RingOperator.Routing;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.NoNode)]
public sealed class LiveCommandTests(ITestOutputHelper output)
{
    [Fact]
    public Task Each_command_works_against_a_real_API_server() => NoNode.RunAsync(output, async (sandbox, _) =>
    {
        await new KvExample().DeployAsync(sandbox);
        var ring = await sandbox.AddSettledRingAsync("cache", 3);

        await InspectAsync(sandbox, ring);
        await PlanAndScaleAsync(sandbox, ring);
        await DrainAndSuspendAsync(sandbox, ring);
        await DiagnoseAsync(sandbox);
    });

    private static async Task InspectAsync(Sandbox sandbox, Ring ring)
    {
        var table = await ring.TableAsync();
        var status = await sandbox.RingctlAsync("status cache", StatusJson.Default.RingReport);
        Assert.Equal(("Ready", "operator-a"), (status.State, status.Leader));
        Assert.Empty(status.Problems!);
        Assert.Equal(
            table.Members.Select(member => (member.Name, member.Zone)), status.Members!.Select(row => (row.Name, row.Zone)));
        Assert.Matches($"{sandbox.Name} +cache +Ready", await sandbox.RingctlAsync("status -A --sidecar-timeout 0"));
        Assert.EndsWith(table.PrimaryOf(table.SlotOf("a"))!.Name, await sandbox.RingctlAsync("lookup cache a"));

        var misspelt = await sandbox.TryRingctlAsync("status cahce");
        var refused = await sandbox.TryRingctlAsync("status --as sam");
        Assert.Equal((1, 3), (misspelt.ExitCode, refused.ExitCode));
        Assert.Contains("Did you mean cache?", misspelt.Errors);
        Assert.Contains("User \"sam\" cannot list resource \"shardrings\"", refused.Errors);
    }

    private static async Task PlanAndScaleAsync(Sandbox sandbox, Ring ring)
    {
        var before = await ring.TableAsync();
        var preview = await sandbox.RingctlAsync("plan cache --replicas 4", PlanJson.Default.PlanPreview);
        Assert.Equal((3, before.Generation), ((await ring.ReadAsync()).Replicas, (await ring.TableAsync()).Generation));

        await ring.ScaleAsync(4);
        var after = await ring.SettledAsync(4);
        var moved = Enumerable.Range(0, after.Owners.Length).Select(vnode => after.SlotsOf(vnode).First)
            .Select(slot => (From: before.PrimaryOf(slot)!.Name, To: after.PrimaryOf(slot)!.Name))
            .Where(pair => pair.From != pair.To)
            .CountBy(pair => pair);
        Assert.Equal(
            moved.Select(pair => new Transfer(pair.Key.From, pair.Key.To, pair.Value)).ToHashSet(), [.. preview.Transfers]);
    }

    private static async Task DrainAndSuspendAsync(Sandbox sandbox, Ring ring)
    {
        Assert.Contains("kv-0 is not a pod of the ring cache", (await sandbox.TryRingctlAsync("drain cache kv-0")).Errors);
        Assert.Equal("pod/cache-1 drained", await sandbox.RingctlAsync("drain cache-1 --timeout 3m"));
        Assert.Equal(MemberState.Drained, (await ring.TableAsync()).Members[1].State);

        await sandbox.RingctlAsync("suspend cache --timeout 3m");
        await sandbox.RingctlAsync("undrain cache cache-1");
        Assert.Contains("cache is Suspended", await sandbox.RingctlAsync("status cache"));
        Assert.DoesNotContain(1, (await ring.TableAsync()).Owners.SelectMany(owners => owners));

        await sandbox.RingctlAsync("resume cache --timeout 3m");
        Balance.AssertEven(await ring.TableAsync());
    }

    /// <summary>Breaks the example, and mends it by the very commands that doctor gives.</summary>
    private static async Task DiagnoseAsync(Sandbox sandbox)
    {
        await sandbox.KubectlAsync("delete", "role", "kv");
        await sandbox.ApplyAsync("""
            apiVersion: autoscaling/v1
            kind: HorizontalPodAutoscaler
            metadata: {name: kv}
            spec: {maxReplicas: 9, scaleTargetRef: {apiVersion: apps/v1, kind: StatefulSet, name: kv}}
            """);

        // RBAC's cache hears of a change a moment later.
        var problems = await Eventually.ReadAsync("no Role", ExamineAsync, found => found.ContainsKey("RoleMissing"));
        Assert.Contains("AutoscalerOnWorkload", problems);
        Assert.DoesNotContain("NotChecked", problems);
        Assert.Matches(
            "(?s)error RoleMissing.*note SidecarsSilent", await sandbox.RingctlAsync("status kv --sidecar-timeout 1s"));

        await sandbox.KubectlAsync("delete", "hpa", "kv");
        foreach (Match command in Regex.Matches(problems["RoleMissing"].Fix!, "`(.*?)`"))
        {
            await Command.OutputAsync("sh", ["-c", command.Groups[1].Value]);
        }

        problems = await Eventually.ReadAsync("the Role to be found", ExamineAsync, found => !found.ContainsKey("RoleMissing"));
        Assert.DoesNotContain(problems.Values, problem => problem.Severity == Severity.Error);

        async Task<Dictionary<string, Problem>> ExamineAsync() =>
            (await sandbox.RingctlAsync("doctor kv", DoctorJson.Default.CheckupArray))[0].Problems
                .DistinctBy(problem => problem.Reason).ToDictionary(problem => problem.Reason);
    }
}
