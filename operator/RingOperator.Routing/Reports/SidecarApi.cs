namespace RingOperator.Routing;

/// <summary>Where the operator finds a sidecar, and what it asks there.</summary>
internal static class SidecarApi
{
    /// <summary>A container port of this name overrides <see cref="PeerPort"/>.</summary>
    public const string PeerPortName = "ring-peer";
    public const int PeerPort = 7400;

    /// <summary>A container port of this name overrides <see cref="AdminPort"/>.</summary>
    public const string AdminPortName = "ring-admin";
    public const int AdminPort = 7401;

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
