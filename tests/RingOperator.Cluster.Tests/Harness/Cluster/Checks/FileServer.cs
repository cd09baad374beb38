using System.Text.RegularExpressions;
using k8s.Models;

namespace RingOperator.Cluster.Tests;

/// <summary>
/// A StatefulSet of one pod, behind a Service, that serves the files of a claim. All three have one name. It is in no ring, so
/// what befalls it is the cluster's doing alone.
/// </summary>
internal sealed record FileServer(Sandbox Sandbox, string Name)
{
    public const int Port = 8080;

    public string PodName => $"{Name}-0";

    public string ServiceUrl => $"http://{Name}.{Sandbox.Name}.svc.cluster.local:{Port}";

    /// <param name="node">Where the pod goes while it can.</param>
    public static async Task<FileServer> StartAsync(Sandbox sandbox, string claim, string node = "any")
    {
        var example = await Command.OutputAsync(
            "kubectl", ["kustomize", Path.Combine(TestCluster.Repository, "examples", "python-store")]);
        var image = Regex.Match(example, @"\S+/ring-python-store:\S+").Value;
        await sandbox.ApplyAsync($$"""
            apiVersion: v1
            kind: Service
            metadata: {name: {{claim}} }
            spec: {selector: {app: {{claim}} }, ports: [{port: {{Port}} }]}
            ---
            apiVersion: apps/v1
            kind: StatefulSet
            metadata: {name: {{claim}} }
            spec:
              selector: {matchLabels: {app: {{claim}} } }
              template:
                metadata: {labels: {app: {{claim}} } }
                spec:
                  securityContext: {runAsNonRoot: true, fsGroup: 1654}
                  affinity:
                    nodeAffinity:
                      preferredDuringSchedulingIgnoredDuringExecution:
                        - weight: 100
                          preference: {matchExpressions: [{key: kubernetes.io/hostname, operator: In, values: [{{node}}]}]}
                  containers:
                    - name: server
                      image: {{image}}
                      args: [-m, http.server, --directory, /data, "{{Port}}"]
                      readinessProbe: {tcpSocket: {port: {{Port}} }, periodSeconds: 1}
                      volumeMounts: [{name: data, mountPath: /data}]
                  volumes: [{name: data, persistentVolumeClaim: {claimName: {{claim}} } }]
            """);
        var server = new FileServer(sandbox, claim);
        await server.ReadyAsync();
        return server;
    }

    /// <summary>The command that fetches a URL, and gives up after three seconds of silence.</summary>
    public static string[] Curl(string url) => ["curl", "--silent", "--fail", "--insecure", "--noproxy", "*", "-m", "3", url];

    public static Task<Command> FetchAsync(string url) => Command.RunAsync("curl", Curl(url)[1..]);

    public static string UrlOf(V1Pod pod) => $"http://{pod.Status.PodIP}:{Port}";

    public Task<V1Pod> ReadyAsync(int restarts = 0) => PodAsync(
        $"be Ready after {restarts} restarts",
        pod => pod.Status.ContainerStatuses is [{ Ready: true } container] && container.RestartCount == restarts);

    public async Task<V1Pod> PodAsync(string what, Func<V1Pod, bool> passes) => (await Eventually.ReadAsync(
        $"{PodName} to {what}",
        async () => (await Sandbox.PodsAsync()).SingleOrDefault(pod => pod.Name() == PodName),
        pod => pod is not null && passes(pod)))!;

    /// <summary>Writes a file as the pod's own user.</summary>
    public Task<Command> WriteAsync(string file, string text, int times = 1) => Command.RunAsync(
        "kubectl",
        [
            "-n", Sandbox.Name, "exec", PodName, "--", "python3", "-c",
            $"import pathlib; pathlib.Path('/data/{file}').write_text('{text}' * {times})",
        ]);

    /// <summary>Reads a file through the Service's name, as soon as that leads to the pod.</summary>
    public async Task<string> ReadAsync(string file) => (await Eventually.ReadAsync(
        $"{Name} to serve {file}", () => FetchAsync($"{ServiceUrl}/{file}"), answer => answer.ExitCode == 0)).Output;
}
