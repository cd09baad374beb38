using RingOperator.Routing.Durations;
using static RingOperator.Cli.Commands.CheckHooks.HookClient;

namespace RingOperator.Cli.Commands.CheckHooks;

/// <summary>The rules for the app's server and its instance hook, which hold under every driver that has hooks.</summary>
internal sealed class ServerRules
{
    public static readonly TimeSpan InstanceTimeout = TimeSpan.FromSeconds(5);

    private readonly HookClient _hooks;
    private string? _instance;

    public ServerRules(HookClient hooks, TimeSpan idle, TimeSpan wait)
    {
        _hooks = hooks;
        var instance = new HookRule(
            "instance answers with an ID",
            "Start the app, and have GET /_ring/instance answer within 5 s with an ID that it chose at random as it started.",
            async () => _instance = await hooks.InstanceAsync());
        Several = new(
            "the server takes several connections at once", "Use a threaded server.", () => SeveralAsync(wait), instance);
        var kept = new HookRule(
            "the server keeps an idle connection open", "Set its keep-alive to 5 s or more.", () => IdleAsync(idle), Several);
        SameInstance = new(
            "instance keeps its ID",
            "Choose it once, as the process starts: a new one means that it holds nothing. Run one process, not workers.",
            SameInstanceAsync,
            Several);
        All = [instance, Several, kept, SameInstance];
    }

    public HookRule Several { get; }

    public HookRule SameInstance { get; }

    public HookRule[] All { get; }

    private async Task SameInstanceAsync()
    {
        // Workers behind one port take turns by connection.
        for (var attempt = 0; attempt < 8; attempt++)
        {
            var now = await _hooks.InstanceAnewAsync();
            Require(now == _instance, $"It was {_instance}, and is now {now}");
        }
    }

    private async Task SeveralAsync(TimeSpan wait)
    {
        using var unfinished = await _hooks.OpenAsync("GET", "instance");
        using var second = await _hooks.OpenAsync("GET", "instance", "\r\n");
        var (answer, _) = await _hooks.ListenAsync(second, wait, untilAnswered: true);
        Require(answer is not "", "It did not answer on a second connection while the first was open");
    }

    /// <summary>The sidecar reuses a connection unless the answer says otherwise, and never sends a request twice.</summary>
    private async Task IdleAsync(TimeSpan idle)
    {
        using var socket = await _hooks.OpenAsync("GET", "instance", "\r\n");
        var (answer, _) = await _hooks.ListenAsync(socket, InstanceTimeout, untilAnswered: true);
        Require(answer is not "", "It did not answer");
        if (!answer.StartsWith("HTTP/1.0", StringComparison.Ordinal)
            && !answer.Contains("\r\nConnection: close", StringComparison.OrdinalIgnoreCase))
        {
            Require(!(await _hooks.ListenAsync(socket, idle)).Closed, $"It closed one within {GoDuration.Format(idle)}");
        }
    }
}
