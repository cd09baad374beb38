using RingOperator.Routing.Reports;

namespace RingOperator.Injection;

/// <summary>The sidecar's ports: the usual ones, but for those that the pod uses already.</summary>
/// <param name="Flags">The sidecar's flags for those that are not the usual ones.</param>
internal sealed record FreePorts(int Peer, int Admin, int Replicas, int Proxy, IReadOnlyList<string> Flags)
{
    public static FreePorts Choose(MemberPod pod, AppContainer app, PodPatch patch)
    {
        var declared = pod.AllContainers.SelectMany(container => container["ports"].Items).ToList();
        if (declared.Find(HasSidecarsName) is { } taken)
        {
            throw taken.Error($"The port name {taken["name"].Text} is the sidecar's. Give this port another.");
        }

        List<string> flags = [];
        HashSet<int?> used = [app.Port, app.Http2Port, .. declared.Select(port => port["containerPort"].Number)];
        HashSet<int?> reserved =
            [.. used, SidecarApi.PeerPort, SidecarApi.AdminPort, SidecarApi.ReplicasPort, SidecarApi.ProxyPort];
        return new(
            Take("peer", SidecarApi.PeerPort),
            Take("admin", SidecarApi.AdminPort),
            Take("replicas", SidecarApi.ReplicasPort),
            Take("proxy", SidecarApi.ProxyPort),
            flags);

        int Take(string role, int usual)
        {
            if (!used.Contains(usual))
            {
                return usual;
            }

            var other = Enumerable.Range(usual, ushort.MaxValue - usual).First(next => !reserved.Contains(next));
            reserved.Add(other);
            flags.Add($"--{role}-port={other}");
            patch.Add(Remark.Added($"--{role}-port={other} for the sidecar, as the pod uses {usual}"));
            return other;
        }
    }

    private static bool HasSidecarsName(PodField port) =>
        port["name"].Text is SidecarApi.PeerPortName or SidecarApi.AdminPortName or SidecarApi.ProxyPortName;
}
