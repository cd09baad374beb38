using System.Globalization;
using System.Net;
using System.Text.Json;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Resources;
using RingOperator.Planning.Observed;
using RingOperator.Routing.Reports;

namespace RingOperator.Controller.Observing;

/// <param name="Pod">All that can be told from the pod alone.</param>
/// <param name="AdminAddress">The <c>host:port</c> at which its sidecar reports.</param>
/// <param name="BadWeight">Its weight annotation, if that is not a positive number.</param>
/// <param name="MarkedForRemoval">It has the deletion cost that the operator gives a retired member.</param>
internal sealed record PodView(
    ObjectMeta Meta, Pod Pod, Labels Labels, string? AdminAddress, string? BadWeight, bool MarkedForRemoval)
    : ObjectView(Meta)
{
    public const string DeletionCostAnnotation = "controller.kubernetes.io/pod-deletion-cost";

    /// <summary>Below any cost that a user is likely to set, and odd enough to be recognized as the operator's.</summary>
    public const string RetiredDeletionCost = "-2147483600";

    public string? Node => Pod.Node;

    /// <summary>The ring that has labelled it as guarded, which may be gone by now.</summary>
    public ObjectKey? GuardedBy => Labels[ShardRingApi.GuardedLabel] is { } ring ? Meta.Key with { Name = ring } : null;

    public static PodView From(JsonElement json)
    {
        var meta = ObjectMeta.From(json);
        var (spec, status, annotations) = (json.At("spec"), json.At("status"), json.At("metadata", "annotations"));

        // An init container that always restarts is a native sidecar; the others have no part in serving.
        var containers = spec.Items("containers")
            .Concat(spec.Items("initContainers").Where(container => container.Text("restartPolicy") == "Always")).ToList();
        var statuses = status.Items("containerStatuses").Concat(status.Items("initContainerStatuses")).ToList();
        var states = containers.ConvertAll(container => statuses.Find(state => state.Text("name") == container.Text("name")));
        var ends = states.ConvertAll(state =>
            state.Time("state", "terminated", "finishedAt") ?? state.Time("lastState", "terminated", "finishedAt"));

        var phase = status.Text("phase");
        var finished = phase is "Succeeded" or "Failed"
            || (meta.Deleting && states.Count > 0 && states.TrueForAll(state => state.At("state", "terminated").Exists()));
        var running = statuses.Count == 0 ? phase == "Running" : states.Exists(state => state.At("state", "running").Exists());

        var sidecar = SidecarContainer.Among(containers);
        var weightText = annotations.Text(ShardRingApi.WeightAnnotation);
        var weight = ParseWeight(weightText);
        var pod = new Pod(meta.Key.Name, meta.Uid)
        {
            Address = AddressOf(status, containers, SidecarApi.PeerPortName, SidecarApi.PeerPort),
            Node = spec.Text("nodeName"),
            Weight = weight ?? 1,
            Ready = status.Items("conditions").Any(each => each.Text("type") == "Ready" && each.Text("status") == "True"),
            SidecarReady = statuses.Exists(
                state => state.Text("name") == sidecar.Text("name") && state.At("ready").ValueKind == JsonValueKind.True),
            Running = running && !finished,
            Terminating = meta.Deleting,
            Finished = finished,
            ContainersEnded = ends.Contains(null) ? null : ends.Min(),
            ContainerDown = states.Zip(ends).Any(each => each.Second is not null && !each.First.At("state", "running").Exists()),
            GivesUp = annotations.Text(ShardRingApi.GiveUpAnnotation),
            Drain = string.Equals(annotations.Text(ShardRingApi.DrainAnnotation), "true", StringComparison.OrdinalIgnoreCase),
            Removal = RemovalAnnotation.Read(annotations.Text(ShardRingApi.RemovalRequestedAnnotation)),
            RemovalGranted = annotations.Text(ShardRingApi.RemovalGrantedAnnotation) is not null,
            JournalOnVolume = JournalMount.IsOnClaim(spec, sidecar),
        };
        return new(
            meta,
            pod,
            Labels.Of(json),
            AddressOf(status, containers, SidecarApi.AdminPortName, SidecarApi.AdminPort),
            weight is null ? weightText : null,
            annotations.Text(DeletionCostAnnotation) == RetiredDeletionCost);
    }

    private static double? ParseWeight(string? text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var weight)
        && double.IsFinite(weight) && weight > 0
            ? weight
            : null;

    private static string? AddressOf(JsonElement status, List<JsonElement> containers, string portName, int usualPort)
    {
        var named = containers.SelectMany(container => container.Items("ports"))
            .FirstOrDefault(port => port.Text("name") == portName);
        return IPAddress.TryParse(status.Text("podIP"), out var ip)
            ? new IPEndPoint(ip, (int)(named.Number("containerPort") ?? usualPort)).ToString()
            : null;
    }
}
