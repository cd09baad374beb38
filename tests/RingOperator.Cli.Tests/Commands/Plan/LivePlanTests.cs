using System.Text.Json;
using RingOperator.Cli.Commands.Plan;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Cli.Tests;

public sealed class LivePlanTests
{
    [Fact]
    public async Task A_scale_up_is_previewed_from_whom_to_whom_and_nothing_is_written()
    {
        await using var scene = await Scene.StartAsync(members: 2, zones: "a");

        var text = await scene.Shell.Output("plan kv --replicas 4");
        var preview = await PreviewAsync(scene, "--replicas 4");

        Assert.Contains("Moves: 32 of 64 copies (50.0%)", text);
        Assert.Matches(@"FROM  TO    COPIES(\nkv-[01]  kv-[23] +\d+){2,4}$", text);
        Assert.Equal([("kv-0", 16), ("kv-1", 16)], Sums(preview, transfer => transfer.From));
        Assert.Equal([("kv-2", 16), ("kv-3", 16)], Sums(preview, transfer => transfer.To));
        Assert.DoesNotContain(scene.Requests, request => request.IsWrite);
    }

    [Theory]
    [InlineData("StatefulSet", "", "")]
    [InlineData("StatefulSet", "--replicas 2", "kv-2,kv-3")]
    [InlineData("StatefulSet", "--drain kv-1", "kv-1")]
    [InlineData("Deployment", "--replicas 3", "kv-3")]
    [InlineData("Deployment", "--drain pod/kv-0", "kv-0")]
    public async Task Only_the_pods_that_would_leave_give_anything_up(string kind, string change, string leavers)
    {
        await using var scene = await Scene.StartAsync(members: 4, zones: "a", kind: kind);

        var preview = await PreviewAsync(scene, change);

        Assert.Equal(
            leavers.Split(',', StringSplitOptions.RemoveEmptyEntries).Select(pod => (pod, 16)),
            Sums(preview, each => each.From));
    }

    [Fact]
    public async Task New_pods_get_the_templates_weight_and_the_emptiest_zone_with_a_warning()
    {
        await using var scene = await Scene.StartAsync(members: 3, zones: "ab", kind: "Deployment");
        scene.Set(ApiKind.Deployment, "kv", "spec/template/metadata/annotations", "ringoperator.dev/weight: '5'");

        var (_, text, errors) = await scene.Shell.Run("plan kv --replicas 4");

        Assert.Matches(@"kv-new-1 +b +5 +40.00 +40 ", text);
        Assert.Equal(
            "warning: The scheduler chooses the zones of kv-new-1. The plan puts each where members are fewest.", errors);
    }

    [Fact]
    public async Task A_changed_spec_is_previewed_from_its_file()
    {
        await using var scene = await Scene.StartAsync();
        scene.Shell.With("ring.yaml", Shell.Ring.Replace("1024", "16384"));

        var preview = await PreviewAsync(scene, "-f ring.yaml");

        Assert.Equal((64, 128, 64), (preview.Vnodes, preview.Copies, preview.CopiesMoved));
    }

    [Theory]
    [InlineData("kv --replicas 1", "The operator would refuse: the ring needs 2 members for its copies, and 1 would remain.")]
    [InlineData("kv --replicas 0", "A plan needs from 1 to 10,000 replicas")]
    [InlineData("kv --drain web-0", "web-0 is not a pod of the ring kv.")]
    [InlineData("kv -f ring.yaml", "ring.yaml:7: spec.slots is 1024, but the table to start from has 16384.")]
    [InlineData("kv --from table.json", "--from is for a plan from files.")]
    [InlineData("-f ring.yaml --members members.yaml --replicas 2", "--replicas is for a ring in a cluster")]
    [InlineData("-f ring.yaml", "--members is required")]
    public async Task What_cannot_be_planned_is_refused(string arguments, string message)
    {
        await using var scene = await Scene.StartAsync(copies: 2);

        Assert.Contains(message, await scene.Shell.Refusal($"plan {arguments}"));
    }

    private static async Task<PlanPreview> PreviewAsync(Scene scene, string change) =>
        JsonSerializer.Deserialize(await scene.Shell.Output($"plan kv -o json {change}".Trim()), PlanJson.Default.PlanPreview)!;

    private static IEnumerable<(string, int)> Sums(PlanPreview preview, Func<Transfer, string> member) =>
        preview.Transfers.GroupBy(member).Select(group => (group.Key, group.Sum(transfer => transfer.Copies))).Order();
}
