using System.Net;
using System.Net.Http.Json;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace RingOperator.Controller.Tests;

/// <summary>For tests of operators with a webhook. It calls them as the API server would, trusting only the caBundle.</summary>
public abstract class GuardTest : ClusterTest
{
    private protected const string StatefulSets = "system:serviceaccount:kube-system:statefulset-controller";

    private protected static readonly ObjectKey Configuration = new("", "ring-operator");

    private protected JsonElement Webhooks => Cluster.Store.Get(ApiKind.WebhookConfiguration, Configuration)!.Value;

    private protected static X509Certificate2Collection BundleOf(JsonElement webhook)
    {
        var bundle = new X509Certificate2Collection();
        bundle.ImportFromPem(Encoding.ASCII.GetString(Convert.FromBase64String(webhook.Text("clientConfig", "caBundle") ?? "")));
        return bundle;
    }

    private protected static JsonNode WebhooksAsInTheChart()
    {
        var clientConfig = new { service = new { name = "hook", @namespace = "ops" } };
        return JsonSerializer.SerializeToNode(new
        {
            metadata = new { name = Configuration.Name },
            webhooks = new[] { new { name = "evictions", clientConfig }, new { name = "rollouts", clientConfig } },
        })!;
    }

    /// <summary>Starts an operator with a webhook, and waits until it is ready.</summary>
    private protected async Task<TestOperator> StartGuardAsync(
        string identity = "a", Func<WebhookOptions, WebhookOptions>? adjust = null, Func<ApiRequest, Task>? before = null)
    {
        if (Cluster.Store.Get(ApiKind.WebhookConfiguration, Configuration) is null)
        {
            Cluster.Store.Create(ApiKind.WebhookConfiguration, WebhooksAsInTheChart());
        }

        var webhook = new WebhookOptions(Configuration.Name) { Port = 0, Linger = TimeSpan.Zero, TrustDelay = TimeSpan.Zero };
        var started =
            await StartOperatorAsync(identity, options => options with { Webhook = adjust?.Invoke(webhook) ?? webhook }, before);
        await Wait.Until(async () => (await started.GetAsync("/readyz")).Status == 200);
        return started;
    }

    /// <summary>Starts an operator, and lets it settle and label the ring <c>kv</c> of two members with data.</summary>
    private protected async Task<TestOperator> StartGuardedRingAsync()
    {
        CreateRing("kv", 2, stateful: true);
        var leader = await StartGuardAsync();
        await SettledAsync("kv", 2);
        await Wait.Until(() => Pod("kv-0").GuardedBy == Key("kv") && Pod("kv-1").GuardedBy == Key("kv"));
        return leader;
    }

    /// <summary>Stalls the ring, so that no request is granted.</summary>
    private protected Task<string> BreakSpecAsync()
    {
        Cluster.Patch(ApiKind.ShardRing, "kv", new { spec = new { slots = 1000 } });
        return StalledAsync("kv", "InvalidSpec");
    }

    private protected PodView Pod(string name) => PodView.From(Stored(ApiKind.Pod, name));

    /// <summary>The message of the refusal, or null if the eviction is let through.</summary>
    private protected Task<string?> EvictAsync(
        TestOperator replica, string pod, bool dryRun = false, object? deleteOptions = null) => ReviewAsync(
            replica, pod, new { operation = "CREATE", subResource = "eviction", dryRun, @object = new { deleteOptions } });

    private protected Task<string?> DeleteAsync(TestOperator replica, string pod, string username) => ReviewAsync(
        replica, pod, new { operation = "DELETE", userInfo = new { username }, oldObject = Stored(ApiKind.Pod, pod) });

    private protected async Task<HttpResponseMessage> PostAsync(TestOperator replica, HttpContent body)
    {
        var port = replica.Services.GetServices<IHostedService>().OfType<WebhookServer>().Single().Address.Port;
        var trust = new X509ChainPolicy
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            RevocationMode = X509RevocationMode.NoCheck,
        };
        trust.CustomTrustStore.AddRange(BundleOf(Webhooks.Items("webhooks").Last()));
        using var http = new HttpClient(new SocketsHttpHandler
        {
            UseProxy = false,
            SslOptions = { CertificateChainPolicy = trust },
            ConnectCallback = async (_, cancel) =>
            {
                var socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
                await socket.ConnectAsync(IPAddress.Loopback, port, cancel);
                return new NetworkStream(socket, ownsSocket: true);
            },
        });
        return await http.PostAsync(new Uri($"https://hook.ops.svc{WebhookServer.Path}?timeout=5s"), body);
    }

    private async Task<string?> ReviewAsync(TestOperator replica, string pod, object fields)
    {
        var request = ObjectStore.Merge(
            JsonSerializer.SerializeToNode(
                new { uid = "review", name = pod, @namespace = InMemoryCluster.Namespace, resource = new { resource = "pods" } }),
            JsonSerializer.SerializeToNode(fields)!);
        using var answer = await PostAsync(replica, JsonContent.Create(new { request }));
        var response = (await answer.EnsureSuccessStatusCode().Content.ReadFromJsonAsync<JsonElement>()).At("response");
        Assert.Equal("review", response.Text("uid"));
        Assert.Equal(response.At("allowed").GetBoolean() ? null : 429, response.Number("status", "code"));
        return response.Text("status", "message");
    }
}
