namespace RingOperator.Cli.Commands.Demo;

/// <summary>The demo at one instant.</summary>
/// <param name="Settled">The stage is over.</param>
internal sealed record DemoFrame(
    string Stage, bool Settled, TimeSpan Elapsed, IReadOnlyList<MemberShare> Members, int Vnodes, int VnodesToMove)
{
    public string Traffic { get; init; } = "";

    /// <summary>The stage is the client's work, and asks nothing of the ring.</summary>
    public bool Working { get; init; }

    public string Progress => Working ? (Settled ? "done" : "")
        : Settled ? "settled"
        : VnodesToMove > 0 ? $"{VnodesToMove} of {Vnodes} vnodes to move"
        : "waiting for pods";
}

/// <param name="State">Its state in the table, or its pod's while it is not a member.</param>
/// <param name="Share">The part of the ring that it is primary for, from 0 to 1.</param>
/// <param name="Leaving">The part of that which it is handing over just now.</param>
/// <param name="Keys">The keys in its store.</param>
internal sealed record MemberShare(string Name, string State, double Share, double Leaving, int Keys);
