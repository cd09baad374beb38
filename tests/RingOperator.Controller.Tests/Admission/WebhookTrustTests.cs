using System.Net;

namespace RingOperator.Controller.Tests;

public sealed class WebhookTrustTests : GuardTest
{
    private static readonly TimeSpan Often = TimeSpan.FromMilliseconds(50);

    [Fact]
    public async Task Each_replica_is_trusted_by_each_webhook_and_again_after_the_bundles_are_wiped()
    {
        TestOperator[] replicas = [await StartGuardAsync("a"), await StartGuardAsync("b")];
        Assert.Equal(["a b", "a b"], Trusted());

        Cluster.Store.Update(ApiKind.WebhookConfiguration, Configuration, WebhooksAsInTheChart());

        await Wait.Until(() => Trusted() is ["a b", "a b"]);
        foreach (var replica in replicas)
        {
            Assert.Null(await EvictAsync(replica, "any"));
        }
    }

    [Fact]
    public async Task A_replica_that_cannot_publish_its_certificate_leads_but_is_not_ready()
    {
        Cluster.Store.Create(ApiKind.WebhookConfiguration, WebhooksAsInTheChart());
        CreateRing("kv", 1);
        var replica = await StartOperatorAsync(
            adjust: options => options with { Webhook = new(Configuration.Name) { Port = 0, Linger = TimeSpan.Zero } },
            before: request => request.Kind == ApiKind.WebhookConfiguration && request.IsWrite
                ? throw new ApiException(HttpStatusCode.Forbidden, "no right")
                : Task.CompletedTask);

        await SettledAsync("kv", 1);
        Assert.Equal(
            (503, "The API server does not trust this replica's webhook yet. The log says why.\n"),
            await replica.GetAsync("/readyz"));

        replica.Before = null;
        await Wait.Until(async () => (await replica.GetAsync("/readyz")).Status == 200);
    }

    [Fact]
    public async Task A_certificate_is_trusted_beside_its_successor_and_then_removed()
    {
        var replica = await StartGuardAsync(adjust: webhook =>
            webhook with { CertificateLife = TimeSpan.FromSeconds(9), PruneInterval = Often });
        var first = BundleOf(Webhooks.Items("webhooks").First())[0];

        await Wait.Until(() => !BundleOf(Webhooks.Items("webhooks").First()).Contains(first));

        Assert.Null(await EvictAsync(replica, "any"));
        Assert.Contains(
            Cluster.Store.Since(0).Changes.Where(change => change.Kind == ApiKind.WebhookConfiguration)
                .Select(change => BundleOf(change.After!.Value.Items("webhooks").First())),
            bundle => bundle.Count == 2 && bundle.Contains(first));
    }

    [Fact]
    public async Task The_certificates_of_replicas_whose_pods_are_gone_are_removed()
    {
        CreatePod("a", "operator");
        CreatePod("b", "operator");
        await StartGuardAsync("a", webhook => webhook with { PruneInterval = Often });
        await (await StartGuardAsync("b")).StopAsync();
        Assert.Equal(["a b", "a b"], Trusted());

        Cluster.Store.Delete(ApiKind.Pod, Key("b"));

        await Wait.Until(() => Trusted() is ["a", "a"]);
    }

    [Fact]
    public async Task Where_replicas_are_no_pods_only_expired_certificates_are_removed()
    {
        var now = DateTimeOffset.UtcNow;
        var created = WebhookConfiguration.From(Cluster.Store.Create(ApiKind.WebhookConfiguration, WebhooksAsInTheChart()));
        Cluster.Store.Patch(ApiKind.WebhookConfiguration, Configuration, created.PatchToTrust(
        [
            ReplicaCertificate.Make("expired", "hook.ops.svc", now.AddDays(-2), TimeSpan.FromDays(1)).Published,
            ReplicaCertificate.Make("valid", "hook.ops.svc", now, TimeSpan.FromDays(1)).Published,
        ]));

        await StartGuardAsync("a");

        Assert.Equal(["a valid", "a valid"], Trusted());
    }

    /// <summary>For each webhook, the replicas that it trusts.</summary>
    private string[] Trusted() =>
    [
        .. Webhooks.Items("webhooks")
            .Select(webhook => string.Join(' ', BundleOf(webhook).Select(each => each.Subject["CN=".Length..]).Order())),
    ];
}
