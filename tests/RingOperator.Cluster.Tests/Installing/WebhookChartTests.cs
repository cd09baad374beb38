using k8s;
using k8s.Models;

namespace RingOperator.Cluster.Tests;

/// <summary>These need helm, and no cluster.</summary>
[Trait(TestCluster.Trait, TestCluster.NoNode)]
public sealed class WebhookChartTests
{
    private const string Configuration = "ValidatingWebhookConfiguration";

    /// <summary>With <c>webhook=null</c> the values are those that <c>--reuse-values</c> takes from an older release.</summary>
    [Theory]
    [InlineData("logLevel=Debug", true)]
    [InlineData("webhook=null", true)]
    [InlineData("webhook.enabled=false", false)]
    [InlineData("rbac.create=false", false)]
    [InlineData("watchNamespaces={shop}", false)]
    [InlineData("watchNamespaces={shop},webhook=null", false)]
    [InlineData("watchNamespaces={shop},watchNodes=true", true)]
    [InlineData("watchNamespaces={shop},webhook.enabled=true", true)]
    public async Task The_webhook_is_on_by_default_where_the_chart_has_rights_over_the_cluster(string values, bool on)
    {
        var all = (await new Manifests("ops").OfChartAsync($"--set={values},networkPolicy.enabled=true")).ToList();

        Assert.Equal(on, all.Exists(each => each.Kind == Configuration));
        Assert.Equal(on, all.Single(each => each.Kind == "Deployment").Text.Contains("--webhook-port=9443"));
        Assert.Equal(on, all.Single(each => each.Kind == "NetworkPolicy").Text.Contains("port: webhook"));
        Assert.Equal(on, all.Exists(each => each.Text.Contains("poddisruptionbudgets")));
    }

    [Theory]
    [InlineData("1.20.2", false, false)]
    [InlineData("1.27.0", true, false)]
    [InlineData("1.28.0-eks-1", true, true)]
    public async Task Only_a_webhook_that_sees_nobody_but_the_controllers_fails_closed(string version, bool scoped, bool closed)
    {
        var all = await new Manifests("ops")
            .OfChartAsync($"--kube-version={version}", "--set=watchNamespaces={shop},webhook.enabled=true");

        var text = all.Single(each => each.Kind == Configuration).Text;
        var webhooks = KubernetesYaml.Deserialize<V1ValidatingWebhookConfiguration>(text).Webhooks;

        Assert.Equal(["Ignore", closed ? "Fail" : "Ignore"], webhooks.Select(each => each.FailurePolicy));
        Assert.Equal(closed, webhooks[1].MatchConditions is not null);
        Assert.All(webhooks, each => Assert.Equal(scoped ? "shop" : null, each.NamespaceSelector?.MatchExpressions[0].Values[0]));
    }
}
