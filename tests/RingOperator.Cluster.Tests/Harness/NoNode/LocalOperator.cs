using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using k8s;

namespace RingOperator.Cluster.Tests;

/// <summary>The operator as a local process, with the arguments and the service account that the chart gives it.</summary>
internal sealed class LocalOperator : IAsyncDisposable
{
    private static readonly HttpClient Http = new(new SocketsHttpHandler { UseProxy = false });

    private readonly Process _process;
    private readonly int _port;

    private LocalOperator(Process process, string identity, int port, int webhookPort) =>
        (_process, Identity, _port, WebhookPort) = (process, identity, port, webhookPort);

    /// <summary>The build beside the tests, unless a benchmark names the native one.</summary>
    public static string[] Program { get; set; } =
        ["dotnet", Path.Combine(AppContext.BaseDirectory, "RingOperator.Controller.dll")];

    public string Identity { get; }

    /// <summary>The chart's Service does not lead here. A test that wants the webhook called gives it this port.</summary>
    public int WebhookPort { get; }

    public int Id => _process.Id;

    public bool HasExited => _process.HasExited;

    /// <summary>Installs the chart, with no replicas, in the test's namespace. The CRD is shared, and so left out.</summary>
    public static Task InstallChartAsync(Sandbox sandbox, params string[] values) => Task.WhenAll(
        Chart.EnsureCrdAsync(),
        Chart.InstallAsync(sandbox, Chart.Folder, ["--set=crd.install=false", .. values.Select(value => $"--set={value}")]));

    /// <summary>Names the Deployment, the service account and the lease too. Cluster roles need it to be unique.</summary>
    public static string ReleaseOf(Sandbox sandbox) => $"ring-operator-{sandbox.Name}";

    /// <summary>Starts a replica and waits until it is ready, as the leader or as a standby.</summary>
    /// <param name="flags">More arguments, after the chart's.</param>
    public static async Task<LocalOperator> StartAsync(Sandbox sandbox, string identity, params string[] flags)
    {
        var pod = (await sandbox.Api.AppsV1.ReadNamespacedDeploymentAsync(ReleaseOf(sandbox), sandbox.Name)).Spec.Template.Spec;
        var kubeconfig = await WriteKubeconfigAsync(sandbox, pod.ServiceAccountName, identity);
        var (port, webhookPort) = (FreePort(), FreePort());
        var process = Process.Start(new ProcessStartInfo("sh",
        [
            "-c", "exec \"$@\" >\"$0\" 2>&1", Path.Combine(sandbox.Folder, $"{identity}.log"),
            .. Program,
            .. pod.Containers[0].Args.Where(flag => !flag.StartsWith("--webhook-port=", StringComparison.Ordinal)),
            $"--kubeconfig={kubeconfig}", $"--port={port}", $"--webhook-port={webhookPort}", .. flags,
        ])
        {
            Environment = { ["POD_NAME"] = identity, ["POD_NAMESPACE"] = sandbox.Name, ["KUBECONFIG"] = null },
        })!;
        var started = sandbox.Own(new LocalOperator(process, identity, port, webhookPort));
        await Eventually.ReadAsync($"{identity} to be ready", started.IsReadyAsync, ready => ready);
        return started;
    }

    public static int FreePort()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        return ((IPEndPoint)listener.LocalEndpoint).Port;
    }

    /// <summary>Sends SIGTERM, as the kubelet would, and gives the exit code.</summary>
    public async Task<int> StopAsync()
    {
        await Command.OutputAsync("sh", ["-c", $"kill -TERM {_process.Id}"]);
        await Eventually.TrueAsync($"{Identity} to exit", () => HasExited);
        return _process.ExitCode;
    }

    public async ValueTask DisposeAsync()
    {
        _process.Kill();
        await _process.WaitForExitAsync();
        _process.Dispose();
    }

    private static async Task<string> WriteKubeconfigAsync(Sandbox sandbox, string account, string identity)
    {
        var config = KubernetesClientConfiguration.LoadKubeConfig(Environment.GetEnvironmentVariable("KUBECONFIG"));
        config.Users.Single().UserCredentials = new() { Token = (await sandbox.KubectlAsync("create", "token", account)).Trim() };
        var path = Path.Combine(Environment.GetEnvironmentVariable("RING_CLUSTER_DIR")!, $"{sandbox.Name}-{identity}.kubeconfig");
        await File.WriteAllTextAsync(path, KubernetesYaml.Serialize(config));
        return path;
    }

    private async Task<bool> IsReadyAsync()
    {
        Assert.False(HasExited, $"{Identity} exited as it started.");
        try
        {
            using var response = await Http.GetAsync($"http://127.0.0.1:{_port}/readyz");
            return response.IsSuccessStatusCode;
        }
        catch (HttpRequestException)
        {
            return false;
        }
    }
}
