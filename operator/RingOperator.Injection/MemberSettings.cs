using RingOperator.Routing;

namespace RingOperator.Injection;

/// <summary>What the user chose for a member's pod. What is null or empty is worked out from the pod.</summary>
internal record MemberSettings(SettingNames Names)
{
    /// <summary>The app's container.</summary>
    public string? Container { get; init; }

    public int? AppPort { get; init; }

    public int? Http2Port { get; init; }

    /// <summary>Where a request's key is, in the form of the sidecar's <c>--key</c>.</summary>
    public string[] Keys { get; init; } = [];

    /// <summary>Path prefixes under which any member serves requests that have no key.</summary>
    public string[] Keyless { get; init; } = [];

    /// <summary>How long its sessions must be unused before a pod that is stopping ends them.</summary>
    public TimeSpan? SessionIdle { get; init; }

    /// <summary>How long such a pod keeps its sessions at most.</summary>
    public TimeSpan? SessionDrain { get; init; }

    public string? Image { get; init; }

    /// <summary>Run the sidecar as an init container that always restarts.</summary>
    public bool Native { get; init; }

    /// <summary>Replace a preStop hook that the app already has.</summary>
    public bool ReplacePreStop { get; init; }

    /// <summary>Whether the app is a worker with only its hooks: nothing sends it requests, and none are described.</summary>
    public bool TakesNoRequests(PodContext context) =>
        context is { Driver: HandoffDriver.External, HasClients: false } && Keys is [] && Keyless is [];
}

/// <summary>What the user calls each of the <see cref="MemberSettings"/>, so that a message can say which to change.</summary>
internal sealed record SettingNames(
    string Container, string AppPort, string Http2Port, string Keys, string Keyless, string Image, string Native,
    string ReplacePreStop, string SessionIdle, string SessionDrain);
