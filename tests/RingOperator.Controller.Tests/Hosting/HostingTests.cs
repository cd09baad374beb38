using System.Net;
using Microsoft.Extensions.Logging;

namespace RingOperator.Controller.Tests;

public sealed class HostingTests : ClusterTest
{
    [Fact]
    public async Task An_operator_that_cannot_list_is_alive_but_not_ready_and_does_not_take_the_Lease()
    {
        var blind = await StartOperatorAsync(before: request =>
            request.Kind == ApiKind.ShardRing ? throw new ApiException(HttpStatusCode.NotFound, "no CRD") : Task.CompletedTask);

        await Wait.Until(async () => await blind.GetAsync("/readyz") == (503, "Not yet listed: shardrings. The log says why.\n"));
        Assert.Equal(200, (await blind.GetAsync("/healthz")).Status);
        Assert.Empty(Cluster.Store.List(ApiKind.Lease).Items);

        blind.Before = null;
        await Wait.Until(async () => await blind.MetricAsync("leader") == 1);
    }

    [Fact]
    public async Task An_operator_given_namespaces_asks_for_nothing_outside_them_but_nodes()
    {
        CreateRing("kv", 2);
        var scoped =
            await StartOperatorAsync(adjust: options => options with { Namespaces = ["shop", InMemoryCluster.Namespace] });

        await SettledAsync("kv", 2);

        Assert.All(scoped.Requests, request => Assert.Equal(request.Kind == ApiKind.Node, request.Key.Namespace is ""));
    }

    [Fact]
    public void Flags_become_options()
    {
        var kubeconfig = Path.GetTempFileName();
        File.WriteAllText(kubeconfig, $$$"""
            current-context: test
            contexts: [{name: test, context: {cluster: test, user: test}}]
            clusters: [{name: test, cluster: {server: "{{{Cluster.Api.Address}}}"}}]
            users: [{name: test, user: {token: none}}]
            """);
        var command = new ControllerCommand();

        var options = command.OptionsFrom(command.Parse(
        [
            "--kubeconfig", kubeconfig, "--namespace", "a", "--namespace", "b", "--lease-namespace", "ops", "--identity", "me",
            "--port", "9090", "--log-level", "debug", "--page-port", "8081", "--webhook", "hooks", "--webhook-port", "10250",
        ]));
        File.Delete(kubeconfig);

        Assert.Equal(["a", "b"], options.Namespaces);
        Assert.Equal(new("hooks") { Port = 10250 }, options.Webhook);
        Assert.Equal(8081, options.PagePort);
        Assert.Equal(
            (Cluster.Api.Address, new ObjectKey("ops", "ring-operator"), "me", 9090, LogLevel.Debug),
            (new Uri(options.Cluster.Host), options.Lease, options.Identity, options.Port, options.LogLevel));
    }

    [Theory]
    [InlineData("--namespace", "a,b")]
    [InlineData("--port", "70000")]
    [InlineData("--page-port", "70000")]
    [InlineData("--page-port", "0")]
    [InlineData("--log-level", "loud")]
    public void A_bad_flag_is_refused_with_its_value(string flag, string value) =>
        Assert.Contains(value, Assert.Single(new ControllerCommand().Parse([flag, value]).Errors).Message);
}
