using System.Net;
using Microsoft.Extensions.Logging.Abstractions;

namespace RingOperator.Controller.Tests;

public sealed class PodOrderWriterTests : ClusterTest, IDisposable
{
    private static readonly PodOrders Nothing = new(Uids(), Uids(), Uids(), Uids());

    private ApiClient? _api;
    private PodOrderWriter? _writer;

    public void Dispose() => _api?.Dispose();

    [Fact]
    public async Task A_grant_moves_from_one_pod_to_another_and_is_written_once()
    {
        var (a, b) = (AskedFor("a"), AskedFor("b"));
        await CarryOutAsync(Nothing with { Granted = Uids(a) }, a, b);
        Assert.Equal((true, "true"), (Pod("a").Pod.RemovalGranted, Pod("a").Labels[ShardRingApi.SparedLabel]));

        await CarryOutAsync(Nothing with { Granted = Uids(b) }, Pod("b"), Pod("a"));

        Assert.Equal((false, null), (Pod("a").Pod.RemovalGranted, Pod("a").Labels[ShardRingApi.SparedLabel]));
        Assert.True(Pod("b").Pod.RemovalGranted);
        Assert.True(ObjectMeta.IsLater(Pod("b").Meta.Version, Pod("a").Meta.Version));
        Cluster.Api.Before = _ => throw new ApiException(HttpStatusCode.Forbidden, "nothing is left to write");
        Assert.Null((await CarryOutAsync(Nothing with { Granted = Uids(b) }, Pod("a"), Pod("b"))).Refusal);
    }

    [Fact]
    public async Task A_pod_that_has_changed_since_it_was_observed_is_neither_granted_nor_forgotten()
    {
        var (a, b) = (AskedFor("a"), AskedFor("b"));
        Annotate(ApiKind.Pod, "a", "changed", "yes");
        Annotate(ApiKind.Pod, "b", "changed", "yes");

        var setbacks = await CarryOutAsync(Nothing with { Granted = Uids(a), Forgotten = Uids(b) }, a, b);

        Assert.True(Assert.Throws<ApiException>(setbacks.ThrowIfAnyMayPass).IsConflict);
        Assert.Equal((a.Pod, b.Pod), (Pod("a").Pod, Pod("b").Pod));

        await CarryOutAsync(Nothing with { Forgotten = Uids(b) }, Pod("b"));
        Assert.Null(Pod("b").Pod.Removal);
    }

    [Fact]
    public async Task No_grant_is_given_until_one_whose_answer_was_lost_has_been_taken_back()
    {
        var (a, b) = (AskedFor("a"), AskedFor("b"));
        Cluster.Api.After = _ => throw new ApiException(HttpStatusCode.GatewayTimeout, "lost");
        await CarryOutAsync(Nothing with { Granted = Uids(a) }, a, b);
        Cluster.Api.After = null;
        Cluster.Api.Before = request =>
            request.Key.Name == "a" ? throw new ApiException(HttpStatusCode.InternalServerError, "away") : Task.CompletedTask;

        await CarryOutAsync(Nothing with { Granted = Uids(b) }, a, b);
        Assert.Equal((true, false), (Pod("a").Pod.RemovalGranted, Pod("b").Pod.RemovalGranted));

        Cluster.Api.Before = null;
        await CarryOutAsync(Nothing with { Granted = Uids(b) }, a, b);
        Assert.Equal((false, true), (Pod("a").Pod.RemovalGranted, Pod("b").Pod.RemovalGranted));
    }

    [Fact]
    public async Task A_replaced_pod_is_deleted_and_its_successor_is_not()
    {
        var first = AskedFor("a");
        var orders = Nothing with { Replaced = Uids(first) };

        await CarryOutAsync(orders, first);
        Assert.False(Stored(ApiKind.Pod, "a").Exists());

        var successor = AskedFor("a");
        await CarryOutAsync(orders, first);
        Assert.Equal(successor, Pod("a"));
    }

    [Fact]
    public async Task An_unreachable_pod_is_marked_unready_once_and_keeps_its_other_conditions()
    {
        CreatePod("a", "kv");
        var conditions = new[] { new { type = "PodScheduled", status = "True" }, new { type = "Ready", status = "True" } };
        var pod = PodView.From(Cluster.Patch(ApiKind.Pod, "a", new { status = new { conditions } }, status: true));

        await CarryOutAsync(Nothing with { Unreachable = Uids(pod) }, pod);
        var version = Cluster.Store.Version;
        await CarryOutAsync(Nothing with { Unreachable = Uids(pod) }, pod);

        Assert.Equal(
            [("PodScheduled", "True"), ("Ready", "False")],
            Stored(ApiKind.Pod, "a").Items("status", "conditions").Select(each => (each.Text("type"), each.Text("status"))));
        Assert.Equal(version, Cluster.Store.Version);
    }

    [Fact]
    public async Task A_refused_order_is_reported_and_stops_no_other()
    {
        var (a, b) = (AskedFor("a"), AskedFor("b"));
        Cluster.Api.Before = request =>
            request.Method == "DELETE" ? throw new ApiException(HttpStatusCode.Forbidden, "no right") : Task.CompletedTask;

        var setbacks = await CarryOutAsync(Nothing with { Replaced = Uids(a), Unreachable = Uids(b) }, a, b);

        Assert.Equal("RequestRefused", setbacks.Refusal?.Reason);
        Assert.False(Pod("b").Pod.Ready);
    }

    private static HashSet<string> Uids(params PodView[] pods) => [.. pods.Select(pod => pod.Meta.Uid)];

    private PodView Pod(string name) => PodView.From(Stored(ApiKind.Pod, name));

    private PodView AskedFor(string name)
    {
        CreatePod(name, "kv");
        var request = new RemovalRequest(Remover.Eviction, DateTimeOffset.UtcNow, DateTimeOffset.UtcNow);
        Annotate(ApiKind.Pod, name, ShardRingApi.RemovalRequestedAnnotation, RemovalAnnotation.Write(request));
        return Pod(name);
    }

    private async Task<Setbacks> CarryOutAsync(PodOrders orders, params PodView[] observed)
    {
        var options = InMemoryCluster.OperatorAt(Cluster.Api, "a");
        _api ??= new(options.Cluster);
        _writer ??= new(new(_api, options.Watches, NullLogger.Instance), _api, TimeProvider.System);
        var setbacks = new Setbacks();
        await _writer.CarryOutAsync(orders, observed, setbacks, CancellationToken.None);
        return setbacks;
    }
}
