using RingOperator.Routing;
using RingOperator.Routing.Durations;
using static RingOperator.Cli.Commands.CheckHooks.HookClient;

namespace RingOperator.Cli.Commands.CheckHooks;

/// <summary>The rules that GET requests can test, and that are therefore safe to test on an app with data.</summary>
internal sealed class ReadingRules
{
    /// <summary>As many slots as a move carries in a small ring.</summary>
    public static readonly SlotRange Moved = new(128, 255);

    public static readonly TimeSpan InstanceTimeout = TimeSpan.FromSeconds(5);

    private readonly HookClient _hooks;
    private string? _instance;
    private string? _cursor;

    public ReadingRules(HookClient hooks, TimeSpan idle, TimeSpan wait)
    {
        _hooks = hooks;
        var instance = new HookRule(
            "instance answers with an ID",
            "Start the app, and have GET /_ring/instance answer within 5 s with an ID that it chose at random as it started.",
            async () => _instance = await hooks.InstanceAsync());
        var several = new HookRule(
            "the server takes several connections at once", "Use a threaded server.", () => SeveralAsync(wait), instance);
        var kept = new HookRule(
            "the server keeps an idle connection open", "Set its keep-alive to 5 s or more.", () => IdleAsync(idle), several);
        SameInstance = new(
            "instance keeps its ID",
            "Choose it once, as the process starts: a new one means that the data is gone. Run one process, not workers.",
            SameInstanceAsync,
            several);
        Export = new(
            "export answers with a body whose end is certain",
            "Answer 2xx to GET /_ring/export?first=&last=, even with no data, and with Content-Length or in chunks.",
            async () => _cursor = (await hooks.ExportAsync(Moved)).Cursor,
            several);
        var cursor = new HookRule(
            "export gives a cursor",
            "Without one, requests wait while a whole vnode is copied. Set Ring-Cursor to a counter, read before the data.",
            () => Task.Run(() => Require(_cursor is not null, "It has no header Ring-Cursor")),
            Export)
        { Optional = true };
        Since = new(
            "export takes its cursor back",
            "The cursor must be short ASCII text, and an export with since=CURSOR must send what has changed since.",
            SinceAsync,
            cursor);
        All = [instance, several, kept, SameInstance, Export, cursor, Since];
    }

    public HookRule SameInstance { get; }

    public HookRule Export { get; }

    public HookRule Since { get; }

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

    private async Task SinceAsync()
    {
        Require(_cursor!.All(char.IsAscii), $"The cursor {_cursor} is not ASCII");
        await _hooks.ExportAsync(Moved, _cursor);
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
