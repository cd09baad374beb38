using System.Diagnostics;
using Microsoft.AspNetCore.Http;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Resources;
using RingOperator.InMemory;

namespace RingOperator.Cli.Commands.Demo;

/// <summary>The demo's story: start three pods, fill them, then scale to six and to two under load.</summary>
internal sealed class DemoRun(InMemoryCluster cluster, CheckedClient client, Action<DemoFrame> show, CancellationToken cancel)
{
    private const string Ring = "kv";
    private const int MostKeys = 10_000;

    /// <summary>A slow machine gets fewer keys, not a longer demo.</summary>
    private static readonly TimeSpan FillTime = TimeSpan.FromSeconds(2.5);
    private static readonly TimeSpan StageLimit = TimeSpan.FromSeconds(90);
    private static readonly TimeSpan FramePeriod = TimeSpan.FromMilliseconds(100);

    private readonly Stopwatch _clock = Stopwatch.StartNew();
    private long _keysMoved;

    /// <exception cref="TimeoutException">The ring did not settle.</exception>
    public static async Task<DemoOutcome> RunAsync(Action<DemoFrame> show, CancellationToken cancel)
    {
        await using var cluster = await InMemoryCluster.StartAsync();
        await using var ringOperator = cluster.BuildOperator("demo");
        using var client = new CheckedClient(() => cluster.Kubelet.Endpoints);
        try
        {
            await ringOperator.StartAsync(cancel);
            return await new DemoRun(cluster, client, show, cancel).PlayAsync();
        }
        finally
        {
            await ringOperator.StopAsync(CancellationToken.None);
        }
    }

    private async Task<DemoOutcome> PlayAsync()
    {
        cluster.Tap = CountImportsAsync;
        cluster.CreateStatefulSet(Ring, replicas: 3, Ring);
        cluster.Create(ApiKind.ShardRing, Ring, new
        {
            spec = new
            {
                workloadRef = new { kind = "StatefulSet", name = Ring },
                replicas = 3,
                placement = new { vnodesPerMember = 32 },
                handoff = new { maxMovesPerMember = 8, interval = "300ms", scaleDownDelay = "0s" },
            },
        });
        await StageAsync("Starting 3 pods", () => HasSettledAt(3));

        using var enough = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        enough.CancelAfter(FillTime);
        await StageAsync("Writing keys", client.FillAsync(MostKeys, enough.Token));

        using var done = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        var traffic = client.ChurnAsync(done.Token);
        long leastMoved;
        try
        {
            leastMoved = await ScaleAsync(3, 6) + await ScaleAsync(6, 2);
        }
        finally
        {
            await done.CancelAsync();
            await traffic;
        }

        var lost = client.CountLostAsync();
        await StageAsync("Reading every key", lost);
        var (requests, failed, stale) = (client.Requests, client.Failed, client.StaleReads);
        return new(client.Keys, await lost, requests, failed, stale, _keysMoved, leastMoved, client.FirstFault);
    }

    /// <summary>Returns the fewest keys that had to move.</summary>
    private async Task<long> ScaleAsync(int from, int to)
    {
        var before = KeysByPod();
        cluster.Scale(Ring, to);
        await StageAsync($"Scaling {from} -> {to}", () => HasSettledAt(to));
        var after = KeysByPod();
        return before.Sum(pod => Math.Max(pod.Value - after.GetValueOrDefault(pod.Key), 0));
    }

    private Dictionary<string, int> KeysByPod() =>
        cluster.Kubelet.Running.ToDictionary(pod => pod.Key, pod => pod.Value.Store.Count());

    /// <summary>Traffic goes on until the last pod has really gone, and until no store has a copy left to drop.</summary>
    private bool HasSettledAt(int pods) => IsReadyAt(pods) && StoresHaveSettledAt(pods);

    private bool IsReadyAt(int pods) =>
        cluster.IsReady(Ring) && cluster.Table(Ring)?.Members.Length == pods && cluster.Kubelet.Endpoints.Length == pods;

    private bool StoresHaveSettledAt(int pods)
    {
        var keys = KeysByPod();
        return keys.Count == pods && keys.Values.Sum() <= client.Keys;
    }

    private Task StageAsync(string stage, Task work) => StageAsync(stage, () => work.IsCompleted, working: true);

    private async Task StageAsync(string stage, Func<bool> isOver, bool working = false)
    {
        var started = _clock.Elapsed;
        while (true)
        {
            var over = isOver();
            show(Frame(stage, over) with { Working = working });
            if (over)
            {
                return;
            }

            if (_clock.Elapsed - started > StageLimit)
            {
                var why = cluster.Ring(Ring).Status[Condition.Ready];
                throw new TimeoutException(
                    $"{stage} took over {StageLimit.TotalSeconds} s. The ring says: {why?.Reason}: {why?.Message}");
            }

            await Task.Delay(FramePeriod, cancel);
        }
    }

    private DemoFrame Frame(string stage, bool settled)
    {
        var table = cluster.Table(Ring);
        var shares = KeysByPod().OrderBy(pod => pod.Key, StringComparer.Ordinal).Select(pod =>
        {
            if (table?.IndexOf(pod.Key) is not (>= 0 and var index))
            {
                var joining = cluster.Store.Get(ApiKind.Pod, InMemoryCluster.Key(pod.Key)) is { } json
                    && !ObjectMeta.From(json).Deleting;
                return new MemberShare(pod.Key, joining ? "Starting" : "Stopping", 0, 0, pod.Value);
            }

            var vnodes = table.Owners.Count(owners => !owners.IsEmpty && owners[0] == index);
            var leaving = table.Moves.Where(move => move.Source == index).Sum(move => move.Slots.Last - move.Slots.First + 1);
            var share = (double)vnodes / table.Owners.Length;
            return new(pod.Key, $"{table.Members[index].State}", share, (double)leaving / table.Slots, pod.Value);
        });
        return new(stage, settled, _clock.Elapsed, [.. shares], table?.Owners.Length ?? 0, cluster.Ring(Ring).Status.VnodesToMove)
        {
            Traffic = $"{client.Requests:N0} requests, {client.Failed:N0} failed, {client.StaleReads:N0} stale",
        };
    }

    /// <summary>The store's export is one key to a line, and a last line that marks the end.</summary>
    private async Task CountImportsAsync(string pod, HttpContext context, RequestDelegate next)
    {
        if (context.Request.Path != "/_ring/import")
        {
            await next(context);
            return;
        }

        context.Request.EnableBuffering(bufferThreshold: int.MaxValue);
        await next(context);
        context.Request.Body.Position = 0;
        using var body = new StreamReader(context.Request.Body);
        Interlocked.Add(ref _keysMoved, Math.Max((await body.ReadToEndAsync()).Count(letter => letter == '\n') - 1, 0));
    }
}
