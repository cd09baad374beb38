using RingOperator.Injection;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.Inject;

/// <summary>The flags of inject: those for the pod, and those for the objects around it. What is null is worked out.</summary>
internal sealed record InjectOptions() : MemberSettings(Flags)
{
    public static readonly SettingNames Flags = new(
        "--container", "--app-port", "--app-http2-port", "--key", "--keyless", "--image", "--native-sidecar",
        "--replace-prestop", "--session-idle", "--session-drain");

    public string? Workload { get; init; }

    public string? Ring { get; init; }

    public HandoffDriver? Driver { get; init; }

    public Storage? Storage { get; init; }
}
