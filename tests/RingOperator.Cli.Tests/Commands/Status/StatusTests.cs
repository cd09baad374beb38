using System.Net;
using System.Text;
using System.Text.Json;
using RingOperator.Cli.Commands.Status;
using RingOperator.Cli.Output;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Observed;
using RingOperator.Routing;

namespace RingOperator.Cli.Tests;

public sealed class StatusTests
{
    /// <summary>With time to spare for the sidecars, as the machine may be busy.</summary>
    private const string Status = "status kv --sidecar-timeout 5m";

    [Fact]
    public async Task A_settled_ring_shows_each_member_with_its_share_its_load_and_its_table()
    {
        await using var scene = await Scene.StartAsync(members: 4, copies: 2, zones: "ab");

        Assert.Equal(
            """
            default/kv is Ready for 3h0m: 64 vnodes are in place on 4 active members.
            StatefulSet kv, 4 of 4 members active, 2 copies of each vnode, table 42, led by operator-a

            MEMBER  ZONE  STATE   SHARE                TARGET  LOAD                TABLE  NOTES
            kv-0    a     Active  ████████████  25.0%   25.0%  ███········· 100/s  42
            kv-1    b     Active  ████████████  25.0%   25.0%  ██████······ 200/s  42
            kv-2    a     Active  ████████████  25.0%   25.0%  █████████··· 300/s  42
            kv-3    b     Active  ████████████  25.0%   25.0%  ████████████ 400/s  42
            """,
            await scene.Shell.Output(Status));
        Assert.DoesNotContain(scene.Requests, request => request.IsWrite);
    }

    [Theory]
    [InlineData("App", @"█{12} 12\.00 ", @"███·{9}  3\.00 ")]
    [InlineData("Connections", "█{12} 12 open ", "███·{9}  3 open ")]
    public async Task The_load_is_the_rings_signal_and_a_pod_that_cannot_measure_it_says_why(
        string signal, string busiest, string other)
    {
        await using var scene = await Scene.StartAsync();
        scene.Set(ApiKind.ShardRing, "kv", "spec/handoff", "driver: External");
        scene.Set(ApiKind.ShardRing, "kv", "spec/placement/loadAware", $"signal: {signal}");
        scene.Report(status => status);
        scene.Loads = (pod, report) => pod == "kv-2"
            ? report with { Problem = "The app's load hook answered 404." }
            : report with
            {
                Gauge = new(Enum.Parse<LoadSignal>(signal), "", 1, [new(0, 0, 3), new(1, 0, pod == "kv-0" ? 9 : 0)]),
            };

        var text = await scene.Shell.Output(Status);

        Assert.Contains("3 of 3 members active, state kept elsewhere, table 42", text);
        Assert.Contains("warning LoadUnknown: kv-2: The app's load hook answered 404.", text);
        Assert.Matches($"kv-0 .*% +{busiest}.*\nkv-1 .*% +{other}.*\nkv-2 .*% +- +42", text);
        var json = JsonElement.Parse(await scene.Shell.Output($"{Status} -o json"));
        Assert.Equal(
            ("External", signal, 12), (json.Text("driver"), json.Text("loadSignal"), json.At("members")[0].Number("load")));
    }

    [Theory]
    [InlineData("{maxMovesPerMember: 4, interval: 10m}", 0, "about 40m0s left")]
    [InlineData("{maxMoves: 2, interval: 10m}", 0, "about 1h20m left")]
    [InlineData("{maxMovesPerMember: 4}", 12, "about 2d0h left")]
    public async Task The_time_left_follows_from_the_limits_and_the_oldest_move(string limits, int hours, string expected)
    {
        await using var scene = await Scene.StartAsync(members: 4);
        scene.Set(ApiKind.ShardRing, "kv", "spec/handoff", limits);
        Drain(scene, TimeSpan.FromHours(hours));
        scene.Report(status => status with { VnodesToMove = 16, Reconciling = new("Moving", "16 vnodes of 64 still to move.") });

        var text = await scene.Shell.Output(Status);

        Assert.Contains(
            $"Handoff ███████████████····· 48 of 64 vnodes in place, 1 move in flight, {expected}\n  kv-3 -> kv-0: 1 move", text);
        Assert.Matches(@"kv-3 +a +Draining +█{9}·{3} +25.0% +0.0% .* sends 1", text);
    }

    [Fact]
    public async Task A_move_that_waits_for_a_busy_app_is_not_shown_as_failing()
    {
        await using var scene = await Scene.StartAsync(members: 4);
        Drain(scene, TimeSpan.Zero);
        scene.Reports = (_, report) => report with { Moves = [new(scene.Table.Moves[0].Id, default, Waiting: "A job runs.")] };

        Assert.Matches(@"kv-3 -> kv-0: 1 move for \S+, 1 waiting for a busy app\n", await scene.Shell.Output(Status));
    }

    [Fact]
    public async Task Whoever_waits_for_a_pod_is_shown_with_the_reason_and_so_is_the_spare()
    {
        await using var scene = await Scene.StartAsync();
        var now = DateTimeOffset.UtcNow;
        scene.Report(status => status with
        {
            SpareReplicas = 1,
            Holds =
            [
                new("kv-0", Remover.Controller, now.AddHours(-1), new("Queued", "kv-2 goes first.")),
                new("kv-2", Remover.Eviction, now.AddHours(-2), new("Draining", "5 of 16 vnodes are left.")),
            ],
        });

        var text = await scene.Shell.Output(Status);
        var json = JsonElement.Parse(await scene.Shell.Output($"{Status} -o json"));

        Assert.Contains("3 of 3 members active, 1 spare pod to drain to, 1 copy", text);
        Assert.Contains(
            """
            Waiting to be removed (`kubectl delete pod` does not wait, and may lose data):
              kv-2, by an eviction, for 2h0m: Draining. 5 of 16 vnodes are left.
              kv-0, by its controller, for 1h0m: Queued. kv-2 goes first.
            """,
            text);
        Assert.Equal(1, json.Number("spareReplicas"));
        Assert.Equal(
            ["pod", "by", "since", "reason", "message"], json.At("holds")[1].EnumerateObject().Select(each => each.Name));
    }

    [Fact]
    public void A_watch_measures_the_pace_and_starts_again_when_the_ring_changes()
    {
        var (pace, start) = (new Pace(), DateTimeOffset.UnixEpoch);
        (int Second, int ToMove)[] readings = [(0, 100), (2, 90), (10, 80), (11, 300), (21, 300), (31, 200), (32, 0)];

        Assert.Equal(
            [null, null, 40, null, null, 40, null],
            readings.Select(reading => pace.TimeLeft("kv", reading.ToMove, start.AddSeconds(reading.Second))?.TotalSeconds));
    }

    [Fact]
    public async Task A_ring_that_says_Ready_while_no_operator_leads_is_not_believed()
    {
        await using var scene = await Scene.StartAsync();
        scene.Set(ApiKind.Lease, "lead", "spec/renewTime", $"'{DateTimeOffset.UtcNow.AddHours(-2):O}'", "system");

        var text = await scene.Shell.Output(Status);

        Assert.Contains("error OperatorDown: No operator leads: Deployment system/operator has 0 ready pods", text);
        Assert.Contains("last renewed 2h0m ago", text);
        Assert.Contains("`kubectl logs deployment/operator -n system`", text);
    }

    [Fact]
    public async Task A_ring_that_waits_for_pods_shows_what_keeps_them_away()
    {
        await using var scene = await Scene.StartAsync(members: 6);
        scene.Report(status => status with { Reconciling = new("WaitingForPods", "2 of 6 members are ready.") });
        scene.Verbs = [];
        foreach (var pod in new[] { "kv-1", "kv-2" })
        {
            scene.Set(ApiKind.Pod, pod, "status", """
                containerStatuses:
                  - name: store
                    state: {waiting: {reason: CrashLoopBackOff}}
                    lastState: {terminated: {reason: OOMKilled, exitCode: 137}}
                """);
        }

        scene.Set(
            ApiKind.Pod, "kv-4", "status", "conditions: [{type: PodScheduled, status: 'False', message: Insufficient cpu.}]");
        scene.Store.Delete(ApiKind.Pod, Scene.Key("kv-5"));
        var workload = scene.Store.Get(ApiKind.StatefulSet, Scene.Key("kv"))!.Value.Text("metadata", "uid");
        scene.Add(
            ApiKind.Event, "e",
            $"{{type: Warning, reason: FailedCreate, message: exceeded quota, involvedObject: {{uid: '{workload}'}}}}");

        var problems = await scene.ProblemsAsync($"{Status} --context test");

        Assert.Equal(
            ["RoleMissing", "PodsNotCreated", "CrashLoopBackOff", "Unschedulable"], problems.Select(problem => problem.Reason));
        Assert.Equal("StatefulSet kv is 1 pod short: exceeded quota", problems[1].Message);
        Assert.Equal("kv-1, kv-2: container store: last ended with OOMKilled, exit code 137.", problems[2].Message);
        Assert.Equal("Read `kubectl logs kv-1 -c store --previous -n default --context test`.", problems[2].Fix);
        Assert.Equal("kv-4: Insufficient cpu.", problems[3].Message);
    }

    [Fact]
    public async Task A_sidecar_that_is_behind_or_silent_is_named_and_the_rest_are_shown()
    {
        await using var scene = await Scene.StartAsync();
        scene.Reports = (pod, report) => pod switch
        {
            "kv-1" => report with { Generation = 39 },
            "kv-2" => throw new ApiException(HttpStatusCode.ServiceUnavailable, "connection refused"),
            _ => report,
        };

        var text = await scene.Shell.Output(Status);

        Assert.Contains("error SidecarCannotReadTable: kv-1: Cannot follow ConfigMap default/kv-routing", text);
        Assert.Contains("note SidecarsSilent: No answer from kv-2: connection refused.\n", text);
        Assert.Matches(@"kv-0 .* 42\nkv-1 .* 39 +3 behind\nkv-2 .* - +- +no answer$", text);
    }

    [Fact]
    public async Task Sidecars_that_hang_cost_one_timeout_for_all()
    {
        await using var scene = await Scene.StartAsync(members: 200);
        var release = new TaskCompletionSource();
        scene.Api.Before = request => request.Proxy is null ? Task.CompletedTask : release.Task;

        var text = await scene.Shell.Output("status kv --sidecar-timeout 100ms");
        release.SetResult();

        Assert.Contains("No answer from kv-0, kv-1, kv-2, kv-3, kv-4 and 195 more: it took over 100ms. A NetworkPolicy", text);
    }

    [Fact]
    public async Task What_the_user_may_not_read_becomes_a_note()
    {
        await using var scene = await Scene.StartAsync();
        scene.Forbids = request =>
            request.Proxy is not null || request.Kind == ApiKind.Event || request.Kind == ApiKind.Deployment;
        var withoutSidecars = await scene.Shell.Output(Status);
        scene.Forbids = request => request.Kind != ApiKind.ShardRing;
        var ringOnly = await scene.Shell.Output(Status);

        Assert.Contains("note SidecarsNotAsked: You may not get pods/proxy", withoutSidecars);
        Assert.Matches(@"TARGET  NOTES\nkv-0 +a +Active +█", withoutSidecars);
        Assert.StartsWith("default/kv is Ready", ringOnly);
        Assert.Contains("note NotChecked: Could not read the table. Forbidden: configmaps is forbidden.", ringOnly);
    }

    [Fact]
    public async Task Of_a_thousand_members_those_that_matter_are_shown()
    {
        await using var scene = await Scene.StartAsync(members: 1000);
        scene.Publish(member => member.Name == "kv-77" ? member with { State = MemberState.Down } : member);
        scene.Reports = (pod, report) => pod == "kv-512" ? report with { Generation = 40 } : report;

        var text = await scene.Shell.Output(Status);

        Assert.InRange(text.Split('\n').Length, 30, 40);
        Assert.Matches(@"\nkv-77 +c +Down .*\nkv-512 .* 2 behind\n", text);
        Assert.EndsWith("In all: 999 Active, 1 Down.\nSidecars by table: 999 at 42, 1 at 40.", text);
    }

    [Theory]
    [InlineData(Status)]
    [InlineData($"{Status} -o json")]
    [InlineData($"{Status} -o yaml")]
    [InlineData("doctor kv")]
    public async Task Text_from_the_cluster_is_neither_markup_nor_control_codes(string line)
    {
        const string Odd = "[red]x\e[2J\u009b\r\a";
        await using var scene = await Scene.StartAsync();
        scene.Publish(member => member with { Zone = Odd });
        scene.Reports = (_, report) => report with { AppError = Odd };
        scene.Report(status => status with { Stalled = new(Odd, Odd) });

        var text = (await scene.Shell.Run(line)).Output;

        Assert.Contains("[red]x\\", text);
        Assert.DoesNotContain(text, character => char.IsControl(character) && character != '\n');
    }

    [Fact]
    public async Task Without_a_name_the_rings_are_listed_and_the_unwell_ones_shown_in_full()
    {
        await using var scene = await Scene.StartAsync();
        scene.Add(ApiKind.ShardRing, "cache", "spec: {workloadRef: {kind: Deployment, name: cache}, replicas: 2}", "shop");

        var text = await scene.Shell.Output("status -A");
        var listed = JsonElement.Parse(await scene.Shell.Output("status -A -o json"));

        Assert.StartsWith(
            """
            NAMESPACE  NAME   STATE    REASON   MEMBERS  TO MOVE  MISSING
            default    kv     Ready    Settled      3/3        0        0
            shop       cache  Pending  -            0/2        0        0

            shop/cache is Pending
            """,
            text);
        Assert.Contains("error WorkloadNotFound: There is no Deployment cache in its namespace.", text);
        Assert.Equal(["Ready", "Pending"], listed.EnumerateArray().Select(ring => ring.Text("state")));
        Assert.Equal(
            (0, "[]", "There are no rings in the namespace none. -A looks in all."),
            await scene.Shell.Run("status -n none -o json"));
    }

    [Fact]
    public async Task A_watch_prints_each_change_and_outlasts_the_API_server()
    {
        await using var scene = await Scene.StartAsync();
        using var stop = new CancellationTokenSource(TimeSpan.FromMinutes(2));
        List<string> seen = [];
        using var output = new Lines(line =>
        {
            seen.Add(line.StartsWith('{') ? JsonElement.Parse(line).Text("state")! : line[..33]);
            scene.Report(status => status with { Stalled = new("A", "B") });
            Action[] next = [scene.Api.Stop, scene.Api.Resume, stop.Cancel];
            next[seen.Count - 1]();
        });

        var code = await Ringctl.RunAsync(
            ["status", "kv", "-w", "-ojson"], new(Stream.Null, scene.Shell.Variables.GetValueOrDefault),
            output, output, stop.Token);

        Assert.Equal(["Ready", "warning: Cannot reach the cluster", "Stalled"], seen);
        Assert.Equal(130, code);
    }

    [Fact]
    public void A_frame_is_cut_to_the_screen_and_counts_wrapped_lines_without_their_colours()
    {
        using var frame = new Frame(styled: true, Encoding.ASCII);
        using var screen = new StringWriter { NewLine = "\n" };
        frame.WriteLine(Terminal.Paint(frame, Terminal.Bar(frame, 0.5, 10), Tone.Bad));
        frame.WriteLine("wraps to a second row");
        frame.WriteLine("does not fit");

        frame.DrawOn(screen, width: 12, height: 4);

        Assert.Equal("\e[H\e[38;5;1m#####.....\e[0m\e[K\nwraps to a second row\e[K\n...\e[J", screen.ToString());
    }

    private static void Drain(Scene scene, TimeSpan age)
    {
        var vnode = scene.Table.Owners.Select(owners => owners[0]).ToList().IndexOf(3);
        scene.Publish(
            member => member.Name == "kv-3" ? member with { State = MemberState.Draining } : member,
            new Move("42.0", scene.Table.SlotsOf(vnode), 3, 0, Promote: true, Leaves: 3)
            {
                Published = new(42, DateTimeOffset.UtcNow - age),
            });
    }

    private sealed class Lines(Action<string> take) : StringWriter
    {
        public override void WriteLine(string? value) => take(value!);
    }
}
