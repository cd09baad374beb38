using RingOperator.Routing;
using static RingOperator.Cli.Commands.CheckHooks.HookClient;

namespace RingOperator.Cli.Commands.CheckHooks;

/// <summary>The rules of the driver Http that GET requests can test, which is safe on an app with data.</summary>
internal sealed class ReadingRules
{
    /// <summary>As many slots as a move carries in a small ring.</summary>
    public static readonly SlotRange Moved = new(128, 255);

    private readonly HookClient _hooks;
    private string? _cursor;

    public ReadingRules(HookClient hooks, ServerRules server)
    {
        _hooks = hooks;
        Export = new(
            "export answers with a body whose end is certain",
            "Answer 2xx to GET /_ring/export?first=&last=, even with no data, and with Content-Length or in chunks.",
            async () => _cursor = (await hooks.ExportAsync(Moved)).Cursor,
            server.Several);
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
        All = [Export, cursor, Since];
    }

    public HookRule Export { get; }

    public HookRule Since { get; }

    public HookRule[] All { get; }

    private async Task SinceAsync()
    {
        Require(_cursor!.All(char.IsAscii), $"The cursor {_cursor} is not ASCII");
        await _hooks.ExportAsync(Moved, _cursor);
    }
}
