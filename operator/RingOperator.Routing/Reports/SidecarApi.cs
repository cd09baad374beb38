namespace RingOperator.Routing.Reports;

/// <summary>Where the operator finds a sidecar, and what it asks there.</summary>
internal static class SidecarApi
{
    /// <summary>The label whose value names the ring that an object belongs to.</summary>
    public const string RingLabel = "ringoperator.dev/ring";

    /// <summary>A container port of this name overrides <see cref="PeerPort"/>.</summary>
    public const string PeerPortName = "ring-peer";
    public const int PeerPort = 7400;

    /// <summary>A container port of this name overrides <see cref="AdminPort"/>.</summary>
    public const string AdminPortName = "ring-admin";
    public const int AdminPort = 7401;

    /// <summary>The port for clients' requests, and the name by which Services lead to it.</summary>
    public const string ProxyPortName = "ring-proxy";
    public const int ProxyPort = 7480;

    /// <summary>The port for the pod's own app.</summary>
    public const int ReplicasPort = 7402;

    /// <summary><c>GET</c> on the admin port answers once the app may stop. It is for preStop hooks.</summary>
    public const string DrainedPath = "/drained";

    /// <summary>The sidecar's subcommand that a native sidecar's preStop hook runs.</summary>
    public const string PreStopCommand = "pre-stop";

    /// <summary>
    /// <c>GET ?uid=POD_UID[&amp;after=REVISION]</c> on the admin port gives a <see cref="MemberReport"/>: at once if its
    /// revision differs, else when it does or after <see cref="ReportWait"/>. Another pod's UID gives 421.
    /// </summary>
    public const string ReportPath = "/v1/report";

    /// <summary><c>GET [?uid=POD_UID]</c> on the admin port gives the sidecar's table, or 404 while it has none.</summary>
    /// <remarks>With <c>volume=true</c> it gives the one on its volume, which may be another ring's.</remarks>
    public const string TablePath = "/v1/table";

    /// <summary><c>GET [?uid=POD_UID]</c> on the admin port gives a <see cref="LoadReport"/>, or 404 without a table.</summary>
    public const string LoadPath = "/v1/load";

    /// <summary>Long, because renewing these polls is nearly all that an idle operator does.</summary>
    public static readonly TimeSpan ReportWait = TimeSpan.FromMinutes(2);
}
