using System.Net;
using System.Text.Json;

namespace RingOperator.Controller.Tests;

public sealed class PodVolumesTests : ClusterTest
{
    private static readonly WorkloadView Workload = WorkloadView.From(ApiKind.StatefulSet, JsonElement.Parse("""
        {"spec": {"volumeClaimTemplates": [{"metadata": {"name": "data"}}, {"metadata": {"name": "log"}}]}}
        """));

    [Fact]
    public async Task Claims_are_read_once_for_each_pod_and_again_for_its_successor()
    {
        using var api = Connect();
        var volumes = new PodVolumes(api);
        await volumes.ReadAsync(Workload, [Pod("first")], CancellationToken.None);
        Cluster.Patch(ApiKind.Claim, "data-kv-0", new { spec = new { volumeName = "pv-3" } });

        await volumes.ReadAsync(Workload, [Pod("first")], CancellationToken.None);
        Assert.Equal("pv-1,pv-2", volumes.Of(Pod("first"))?.Name);

        await volumes.ReadAsync(Workload, [Pod("second")], CancellationToken.None);
        Assert.Equal("pv-1,pv-3", volumes.Of(Pod("second"))?.Name);
    }

    [Fact]
    public async Task A_failed_read_fails_the_step_and_a_refused_one_gives_no_volume()
    {
        using var api = Connect();
        var volumes = new PodVolumes(api);

        Cluster.Api.Before = _ => throw new ApiException(HttpStatusCode.InternalServerError, "away");
        await Assert.ThrowsAsync<ApiException>(() => volumes.ReadAsync(Workload, [Pod("first")], CancellationToken.None));

        Cluster.Api.Before = _ => throw new ApiException(HttpStatusCode.Forbidden, "no right");
        await volumes.ReadAsync(Workload, [Pod("first")], CancellationToken.None);
        Assert.Null(volumes.Of(Pod("first")));
    }

    private static PodView Pod(string uid) =>
        PodView.From(JsonSerializer.SerializeToElement(new { metadata = new { name = "kv-0", @namespace = "default", uid } }));

    private ApiClient Connect()
    {
        Cluster.Api.Installed = Installed;
        Cluster.Create(ApiKind.Claim, "data-kv-0", new { spec = new { volumeName = "pv-2" } });
        Cluster.Create(ApiKind.Claim, "log-kv-0", new { spec = new { volumeName = "pv-1" } });
        return new(InMemoryCluster.OperatorAt(Cluster.Api, "a").Cluster);
    }
}
