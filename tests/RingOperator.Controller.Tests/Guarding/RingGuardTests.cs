using System.Net;
using System.Text.Json;

namespace RingOperator.Controller.Tests;

public sealed class RingGuardTests : GuardTest
{
    private JsonElement Budget => Stored(ApiKind.Budget, "kv-guard");

    [Fact]
    public async Task A_guarded_ring_owns_a_budget_of_one_and_is_then_left_alone()
    {
        CreateRing("stateless", 1);
        var leader = await StartGuardedRingAsync();
        await SettledAsync("stateless", 1);
        await leader.IdleAsync();

        var budget = BudgetView.From(ApiKind.Budget, Assert.Single(Cluster.Store.List(ApiKind.Budget).Items));
        Assert.Equal(("1", Cluster.Ring("kv").Meta.Uid), (budget.MaxUnavailable, budget.Meta.Controller?.Uid));
        Assert.Equal("AlwaysAllow", Budget.Text("spec", "unhealthyPodEvictionPolicy"));
        Assert.Equal((true, false), (budget.Selects(Pod("kv-0")), budget.Selects(Pod("stateless-0"))));
        Assert.Null(Pod("stateless-0").GuardedBy);

        await leader.StopAsync();
        var next = await StartGuardAsync("b");
        await Wait.Until(async () => await next.MetricAsync("ring_members", "kv") == 2);
        await next.IdleAsync();
        Assert.DoesNotContain(next.Requests, request => request.IsWrite && request.Kind != ApiKind.WebhookConfiguration);
    }

    [Fact]
    public async Task A_stalled_ring_lists_a_held_eviction_with_its_cause_and_shuts_its_budget_until_a_pod_is_granted()
    {
        var leader = await StartGuardedRingAsync();
        var cause = await BreakSpecAsync();

        await Wait.Until(async () => (await EvictAsync(leader, "kv-1"))!.Contains(cause) && Pod("kv-1").Pod.Removal is not null);
        await Wait.Until(() => Cluster.Ring("kv").Status.Holds is not null);

        var since = Pod("kv-1").Pod.Removal!.Since;
        Assert.Equal([new("kv-1", "Eviction", since, "InvalidSpec", cause)], Cluster.Ring("kv").Status.Holds);
        Assert.Equal(0, Budget.Number("spec", "maxUnavailable"));
        Assert.Equal(1, await leader.MetricAsync("ring_holds"));
        Assert.True(await leader.MetricAsync("ring_oldest_hold_age_seconds") > 0);

        Annotate(ApiKind.Pod, "kv-1", ShardRingApi.RemovalGrantedAnnotation, "true");
        await Wait.Until(() => Cluster.Ring("kv").Status.Holds is [{ IsGranted: true }]);
        Assert.Equal(1, Budget.Number("spec", "maxUnavailable"));
        Assert.Equal(0, await leader.MetricAsync("ring_holds"));
        Assert.Equal(0, await leader.MetricAsync("ring_oldest_hold_age_seconds"));

        Annotate(ApiKind.Pod, "kv-1", ShardRingApi.RemovalRequestedAnnotation, null);
        await Wait.Until(() => !Stored(ApiKind.ShardRing, "kv").At("status", "holds").Exists());
    }

    [Fact]
    public async Task An_eviction_is_held_while_the_member_drains_and_then_passes_both_the_webhook_and_the_budget()
    {
        var leader = await StartGuardedRingAsync();
        var imports = new Barrier();
        Cluster.Tap = async (_, context, next) =>
        {
            await (context.Request.Path == "/_ring/import" ? imports.PassAsync() : Task.CompletedTask);
            await next(context);
        };

        await Wait.Until(async () => (await EvictAsync(leader, "kv-0"))!.Contains("still to hand over"));
        Assert.Equal(0, Budget.Number("spec", "maxUnavailable"));

        imports.Open();
        await Wait.Until(async () => await EvictAsync(leader, "kv-0") is null);
        var table = Cluster.Table("kv")!;
        Assert.DoesNotContain(table.Owners, owners => owners.Contains(table.IndexOf("kv-0")));
        await Wait.Until(() => Budget.Number("spec", "maxUnavailable") == 1);
        Assert.False(BudgetView.From(ApiKind.Budget, Budget).Selects(Pod("kv-0")));
    }

    [Fact]
    public async Task A_conflict_over_a_grant_does_not_make_the_leader_look_for_its_table_again()
    {
        var leader = await StartGuardedRingAsync();
        var conflicts = 0;
        leader.Before = request => request is { Method: "PATCH", Key.Name: "kv-1" } && Interlocked.Increment(ref conflicts) <= 3
            ? throw new ApiException(HttpStatusCode.Conflict, "changed")
            : Task.CompletedTask;
        await leader.IdleAsync();
        leader.Requests.Clear();

        var request = RemovalAnnotation.Write(new(Remover.Eviction, DateTimeOffset.UtcNow, DateTimeOffset.UtcNow));
        Annotate(ApiKind.Pod, "kv-1", ShardRingApi.RemovalRequestedAnnotation, request);

        await Wait.Until(() => Pod("kv-1").Pod.RemovalGranted);
        Assert.DoesNotContain(leader.Requests, read => read is { IsWrite: false, Key.Name: "kv-routing" });
    }

    [Fact]
    public async Task Without_a_webhook_a_request_that_is_left_over_moves_nothing()
    {
        CreateRing("kv", 2, stateful: true);
        var plain = await StartOperatorAsync();
        var settled = await SettledAsync("kv", 2);

        var request = RemovalAnnotation.Write(new(Remover.Eviction, DateTimeOffset.UtcNow, DateTimeOffset.UtcNow));
        Annotate(ApiKind.Pod, "kv-1", ShardRingApi.RemovalRequestedAnnotation, request);

        await plain.IdleAsync();
        Assert.Equal(settled.Owners.Select(owners => owners[0]), Cluster.Table("kv")!.Owners.Select(owners => owners[0]));
        Assert.True(Cluster.IsReady("kv"));
        Assert.Null(Cluster.Ring("kv").Status.Holds);
    }

    [Fact]
    public async Task A_held_rollout_leaves_the_budget_open_and_its_hold_lapses_although_the_ring_is_stalled()
    {
        await StartGuardedRingAsync();
        await BreakSpecAsync();
        var at = DateTimeOffset.UtcNow - new DisruptionSpec().ForgetAfter + TimeSpan.FromSeconds(6);

        var request = RemovalAnnotation.Write(new(Remover.Controller, at, at));
        Annotate(ApiKind.Pod, "kv-1", ShardRingApi.RemovalRequestedAnnotation, request);

        await Wait.Until(() => Cluster.Ring("kv").Status.Holds is [{ By: "Controller" }]);
        Assert.Equal(1, Budget.Number("spec", "maxUnavailable"));
        await Wait.Until(() => Cluster.Ring("kv").Status.Holds is null);
    }

    [Theory]
    [InlineData("""{"selector": {"matchLabels": {"app": "kv"}}, "maxUnavailable": 1}""", 0)]
    [InlineData("""{"selector": {"matchLabels": {"app": "kv"}}, "minAvailable": "50%"}""", 0)]
    [InlineData("""{"selector": {"matchLabels": {"app": "kv"}}, "maxUnavailable": "51%"}""", 1)]
    [InlineData("""{"selector": {}, "minAvailable": 0}""", 1)]
    public async Task The_budget_gives_way_to_a_users_own_and_warns_once_if_that_is_loose(string spec, int warnings)
    {
        var leader = await StartGuardedRingAsync();
        Cluster.Create(ApiKind.Budget, "unrelated", new { spec = new { selector = new { matchLabels = new { app = "web" } } } });
        await leader.IdleAsync();
        Assert.True(Budget.Exists());

        Cluster.Create(ApiKind.Budget, "mine", new { spec = JsonElement.Parse(spec) });
        await Wait.Until(() => !Budget.Exists());
        Cluster.Store.Delete(ApiKind.Budget, Key("unrelated"));
        await leader.IdleAsync();
        Assert.Equal(warnings, Events("BudgetTooLoose").Sum(warning => warning.Number("count")));

        Cluster.Store.Delete(ApiKind.Budget, Key("mine"));
        await Wait.Until(() => Budget.Exists());
    }

    [Fact]
    public async Task A_users_budget_under_the_same_name_is_not_touched()
    {
        var theirs = Cluster.Create(ApiKind.Budget, "kv-guard", new { spec = new { minAvailable = 1 } });

        await StartGuardedRingAsync();

        await Wait.Until(() => Events("ForeignBudget").Count == 1);
        Assert.Equal(ObjectMeta.From(theirs), ObjectMeta.From(Budget));
    }

    [Fact]
    public async Task A_server_without_policy_v1_gets_a_beta_budget()
    {
        Installed = [ApiKind.BetaBudget, ApiKind.WebhookConfiguration];

        await StartGuardedRingAsync();

        await Wait.Until(() => Stored(ApiKind.BetaBudget, "kv-guard").Exists());
    }

    [Fact]
    public async Task Turning_the_guard_off_removes_the_budget_the_labels_and_the_requests()
    {
        var leader = await StartGuardedRingAsync();
        await BreakSpecAsync();
        await Wait.Until(async () => await EvictAsync(leader, "kv-1") is not null && Pod("kv-1").Pod.Removal is not null);

        Cluster.Patch(ApiKind.ShardRing, "kv", new { spec = new { disruptions = new { guard = false } } });

        await Wait.Until(() => !Budget.Exists() && Unmarked() && Cluster.Ring("kv").Status.Holds is null);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_deleted_ring_leaves_no_label_even_if_nobody_led_at_the_time(bool led)
    {
        var leader = await StartGuardedRingAsync();
        await (led ? Task.CompletedTask : leader.StopAsync());

        Cluster.Store.Delete(ApiKind.ShardRing, Key("kv"));
        await (led ? Task.CompletedTask : StartGuardAsync("b"));

        await Wait.Until(Unmarked);
    }

    [Fact]
    public async Task An_operator_without_a_webhook_removes_the_labels_and_asks_for_no_budgets()
    {
        await (await StartGuardedRingAsync()).StopAsync();

        var plain = await StartOperatorAsync("b");

        await Wait.Until(Unmarked);
        Assert.DoesNotContain(plain.Requests, request => request.Kind == ApiKind.Budget);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_ring_scales_although_the_operator_may_not_keep_budgets(bool mayRead)
    {
        CreateRing("kv", 1, stateful: true);
        var leader = await StartGuardAsync(before: request => request.Kind == ApiKind.Budget && (request.IsWrite || !mayRead)
            ? throw new ApiException(HttpStatusCode.Forbidden, "no right")
            : Task.CompletedTask);
        await Wait.Until(() => Cluster.Ring("kv").Status.ActiveMembers == 1);

        Cluster.Scale("kv", 2);

        await Wait.Until(() => Cluster.Ring("kv").Status is { ActiveMembers: 2, VnodesToMove: 0 });
        Assert.Equal(mayRead ? "RequestRefused" : "NotStalled", ConditionOf("kv", Condition.Stalled)!.Reason);
        leader.Before = null;
        await Wait.Until(() => Budget.Exists() && Cluster.IsReady("kv"));
    }

    private bool Unmarked() =>
        Cluster.Store.List(ApiKind.Pod).Items.Select(PodView.From).All(pod => pod is { GuardedBy: null, Pod.Removal: null });
}
