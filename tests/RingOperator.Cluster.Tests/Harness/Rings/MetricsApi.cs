using System.Diagnostics;
using System.Globalization;
using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using k8s;
using k8s.Models;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using RingOperator.Routing.Reports;

namespace RingOperator.Cluster.Tests;

/// <summary>
/// The custom metrics API, registered with the API server as an adapter would be. Its one metric is each pod's rate of
/// requests, from two readings of its sidecar's counters. It knows nothing of the load that the test sends.
/// </summary>
internal sealed class MetricsApi(Sandbox sandbox, WebApplication host) : IAsyncDisposable
{
    private const string Group = "custom.metrics.k8s.io";
    private const string Version = "v1beta2";
    private const string Metric = "ring_requests_per_second";

    public static async Task<MetricsApi> StartAsync(Sandbox sandbox)
    {
        var address = Environment.GetEnvironmentVariable("RING_CLUSTER_HOST_ADDRESS") ?? "127.0.0.1";
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var certificate = new CertificateRequest("CN=metrics", key, HashAlgorithmName.SHA256)
            .CreateSelfSigned(DateTimeOffset.UtcNow.AddHours(-1), DateTimeOffset.UtcNow.AddHours(1));
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.Services.AddRoutingCore();
        builder.WebHost.UseKestrelCore()
            .ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Parse(address), 0, port => port.UseHttps(certificate)));
        var host = builder.Build();
        var api = sandbox.Own(new MetricsApi(sandbox, host));
        host.MapGet($"/apis/{Group}/{Version}", context => context.Response.WriteAsJsonAsync(new
        {
            apiVersion = "v1",
            kind = "APIResourceList",
            groupVersion = $"{Group}/{Version}",
            resources = new[] { new { name = $"pods/{Metric}", namespaced = true, kind = "MetricValueList" } },
        }));
        host.MapGet($"/apis/{Group}/{Version}/namespaces/{sandbox.Name}/pods/{{all}}/{Metric}", api.AnswerAsync);
        await host.StartAsync();

        await sandbox.ApplyAsync($$"""
            apiVersion: v1
            kind: Service
            metadata: {name: metrics}
            spec: {type: ExternalName, externalName: {{address}} }
            ---
            apiVersion: apiregistration.k8s.io/v1
            kind: APIService
            metadata: {name: {{Version}}.{{Group}} }
            spec:
              group: {{Group}}
              version: {{Version}}
              groupPriorityMinimum: 100
              versionPriority: 100
              insecureSkipTLSVerify: true
              service: {namespace: {{sandbox.Name}}, name: metrics, port: {{new Uri(host.Urls.Single()).Port}} }
            """);
        await sandbox.KubectlAsync("wait", "--for=condition=Available", $"apiservice/{Version}.{Group}", "--timeout=1m");
        return api;
    }

    /// <summary>Returns once the last reading has been taken.</summary>
    public async Task StopAsync()
    {
        await sandbox.KubectlAsync("delete", "apiservice", $"{Version}.{Group}", "--ignore-not-found");
        await host.StopAsync();
    }

    /// <summary>An APIService with nothing behind it would break discovery for every later test.</summary>
    public async ValueTask DisposeAsync()
    {
        await using (host)
        {
            await StopAsync();
        }
    }

    private async Task AnswerAsync(HttpContext context)
    {
        var pods = await sandbox.Api.CoreV1.ListNamespacedPodAsync(
            sandbox.Name, labelSelector: context.Request.Query["labelSelector"]);
        var rates = (await Task.WhenAll(pods.Items.Select(async pod => (Pod: pod.Name(), Rate: await RateAsync(pod)))))
            .Where(each => each.Rate is not null).ToList();
        sandbox.Say($"Requests a second: {string.Join(", ", rates.Select(each => $"{each.Pod} {each.Rate:F0}"))}.");
        await context.Response.WriteAsJsonAsync(new
        {
            apiVersion = $"{Group}/{Version}",
            kind = "MetricValueList",
            items = rates.Select(each => new
            {
                describedObject = new { apiVersion = "v1", kind = "Pod", @namespace = sandbox.Name, name = each.Pod },
                metric = new { name = Metric },
                timestamp = DateTime.UtcNow,
                value = $"{(long)(each.Rate! * 1000)}m",
            }),
        });
    }

    /// <summary>Null for a pod whose sidecar does not answer yet.</summary>
    private async Task<double?> RateAsync(V1Pod pod)
    {
        var clock = Stopwatch.StartNew();
        var before = await RequestsAsync(pod);
        await Task.Delay(1000);
        return (await RequestsAsync(pod) - before) / clock.Elapsed.TotalSeconds;
    }

    private async Task<double?> RequestsAsync(V1Pod pod)
    {
        try
        {
            using var page = new StreamReader(await sandbox.Api.CoreV1.ConnectGetNamespacedPodProxyWithPathAsync(
                $"{pod.Name()}:{SidecarApi.AdminPort}", sandbox.Name, "metrics"));
            return (await page.ReadToEndAsync()).Split('\n')
                .Where(line => line.StartsWith("ringoperator_sidecar_requests_total{", StringComparison.Ordinal))
                .Where(line => line.Contains("outcome=\"served\"") || line.Contains("outcome=\"failed\""))
                .Sum(line => double.Parse(line[line.LastIndexOf('}')..].Split(' ')[1], CultureInfo.InvariantCulture));
        }
        catch (k8s.Autorest.HttpOperationException)
        {
            return null;
        }
    }
}
