using RingOperator.Controller.Kubernetes;

namespace RingOperator.Cli.Snapshots;

internal sealed record RecentWarning(DateTimeOffset At, string Reason, string Message);

internal static class RingEvents
{
    /// <summary>The Warning Events of a ring and of its workload, the latest of each reason, newest first.</summary>
    public static async Task<List<RecentWarning>> ReadAsync(RingSnapshot ring)
    {
        var subjects = new[] { ring.Ring.Meta.Uid, ring.Workload?.Meta.Uid }.OfType<string>();
        var lists = await ring.TryAsync("the Events", Task.WhenAll(subjects.Select(uid =>
            ring.Cluster.ListAsync(ApiKind.Event, ring.Key.Namespace, fields: $"type=Warning,involvedObject.uid={uid}"))));
        return
        [
            .. (lists ?? []).SelectMany(list => list ?? [])
                .Select(json => new RecentWarning(
                    json.Time("lastTimestamp") ?? json.Time("metadata", "creationTimestamp") ?? default,
                    json.Text("reason") ?? "",
                    json.Text("message") ?? ""))
                .OrderByDescending(warning => warning.At)
                .DistinctBy(warning => warning.Reason),
        ];
    }
}
