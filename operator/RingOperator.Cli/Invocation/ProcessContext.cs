namespace RingOperator.Cli.Invocation;

/// <summary>What a command takes from its process, besides its arguments.</summary>
/// <param name="Variable">Reads an environment variable.</param>
/// <param name="AsPlugin">kubectl started it, as <c>kubectl ring</c>.</param>
internal sealed record ProcessContext(Stream Input, Func<string, string?> Variable, bool AsPlugin = false)
{
    private const string OwnCommandLine = "/proc/self/cmdline";

    /// <summary>Times the one wait that no option can lengthen: a completion's.</summary>
    public TimeProvider Time { get; init; } = TimeProvider.System;

    /// <summary>What the user types to run this program.</summary>
    public string Program => AsPlugin ? "kubectl ring" : "ringctl";

    public static ProcessContext OfProcess(Stream input)
    {
        // .NET hides the name of the link that a program was started by. Linux tells it; elsewhere a shell puts what it ran in _.
        var started = File.Exists(OwnCommandLine)
            ? File.ReadAllText(OwnCommandLine).Split('\0')[0]
            : Environment.GetEnvironmentVariable("_");
        var names = new[] { started, Environment.ProcessPath }.Select(Path.GetFileNameWithoutExtension);
        return new(input, Environment.GetEnvironmentVariable, names.Any(name => name is "kubectl-ring" or "kubectl"));
    }
}
