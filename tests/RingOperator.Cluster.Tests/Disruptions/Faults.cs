using System.Net.Sockets;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using k8s.Models;

namespace RingOperator.Cluster.Tests;

/// <summary>How the store misbehaves. faults.py brings that about, in a container between the sidecar and the store.</summary>
/// <param name="Start">Seconds for which a new pod's store takes no connection.</param>
/// <param name="Copy">Seconds for a move's first import, which carries the whole vnode. Those that catch up are quick.</param>
/// <param name="Failing">The hook that answers 500.</param>
/// <param name="Pod">The one pod of a release that has them, if not all do.</param>
internal sealed record Faults(int Start = 0, int Copy = 0, string Failing = "", string Pod = "")
{
    private const string Name = "faults";
    private const string Variable = "FAULTS";
    private const int Port = 8079;
    private const int ControlPort = 8078;

    private string Json => JsonSerializer.Serialize(new { start = Start, copy = Copy, failing = Failing, pod = Pod });

    public static async Task InstallAsync(Sandbox sandbox)
    {
        var script = Path.Combine(TestCluster.Repository, "tests", "RingOperator.Cluster.Tests", "Disruptions", "faults.py");
        await sandbox.ApplyAsync(
            await sandbox.KubectlAsync("create", "configmap", Name, $"--from-file={script}", "--dry-run=client", "-ojson"));
    }

    /// <summary>Adds the container to the example's pod.</summary>
    public void AddTo(JsonObject pod)
    {
        var (store, sidecar) = (pod["containers"]![0]!, pod["containers"]![1]!);
        sidecar["args"]!.AsArray().Single(arg => ((string)arg!).StartsWith("--app=", StringComparison.Ordinal))!
            .ReplaceWith($"--app=http://127.0.0.1:{Port}");
        pod["containers"]!.AsArray().Add(new JsonObject
        {
            ["name"] = Name,
            ["image"] = ((string)store["image"]!).Replace("kv-store", "python-store", StringComparison.Ordinal),
            ["args"] = new JsonArray($"/{Name}/faults.py"),
            ["env"] = new JsonArray(new JsonObject { ["name"] = Variable, ["value"] = Json }),
            ["lifecycle"] = store["lifecycle"]!.DeepClone(),
            ["volumeMounts"] = new JsonArray(new JsonObject { ["name"] = Name, ["mountPath"] = $"/{Name}" }),
        });
        (pod["volumes"] ??= new JsonArray()).AsArray()
            .Add(new JsonObject { ["name"] = Name, ["configMap"] = new JsonObject { ["name"] = Name } });
    }

    /// <summary>Starts the rollout of a release that has these faults.</summary>
    public Task ReleaseAsync(Sandbox sandbox)
    {
        sandbox.Say($"Releasing {this}.");
        return sandbox.KubectlAsync("set", "env", "statefulset/kv", $"--containers={Name}", $"{Variable}={Json}");
    }

    public bool AreReleasedIn(V1Pod pod) => pod.Spec.Containers.Single(each => each.Name == Name).Env.Single().Value == Json;

    /// <summary>Gives these faults to pods that are running, and not to their successors.</summary>
    public async Task BefallAsync(Sandbox sandbox, params string[] pods)
    {
        foreach (var pod in pods)
        {
            using var deadline = new CancellationTokenSource(TimeSpan.FromSeconds(30));
            using var control = new TcpClient();
            await control.ConnectAsync((await sandbox.PodAsync(pod)).Status.PodIP, ControlPort, deadline.Token);
            await control.GetStream().WriteAsync(Encoding.ASCII.GetBytes($"{Json}\n"), deadline.Token);
            Assert.Equal("ok", await new StreamReader(control.GetStream()).ReadLineAsync(deadline.Token));
        }

        sandbox.Say($"{string.Join(", ", pods)}: {this}.");
    }
}
