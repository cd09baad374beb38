namespace RingOperator.Routing.Reports;

/// <summary>The defaults of those sidecar flags that ringctl reckons with, too.</summary>
internal static class SidecarDefaults
{
    public const string StateDir = "/var/lib/ring";

    public static readonly TimeSpan Linger = TimeSpan.FromSeconds(5);
    public static readonly TimeSpan SessionIdle = TimeSpan.FromSeconds(30);
    public static readonly TimeSpan SessionDrain = TimeSpan.FromSeconds(90);
    public static readonly TimeSpan DrainTimeout = TimeSpan.FromSeconds(3);
    public static readonly TimeSpan CutoverTimeout = TimeSpan.FromSeconds(5);
    public static readonly TimeSpan HookTimeout = TimeSpan.FromSeconds(30);
}
