using System.Net.Sockets;
using RingOperator.Routing;
using static RingOperator.Cli.Commands.CheckHooks.HookClient;

namespace RingOperator.Cli.Commands.CheckHooks;

/// <summary>
/// The rules that only a move can test. An export's format is the app's own, so they are judged by what its API then returns.
/// They delete all the data that the app has.
/// </summary>
internal sealed class WritingRules
{
    private const int MostPieces = 20;
    private const int LargeValues = 32;
    private const int LargeValueSize = 64 << 10;

    private static readonly SlotRange Moved = ReadingRules.Moved;
    private static readonly SlotRange Everything = new(0, 16383);
    private static readonly int[] Inside = [Moved.First, Moved.First + 1, Moved.Last];
    private static readonly int[] Outside = [Moved.First - 1, Moved.Last + 1];

    private readonly HookClient _hooks;
    private readonly TestKeys _keys;

    public WritingRules(HookClient hooks, KeyApi api, ServerRules server, ReadingRules reading)
    {
        (_hooks, _keys) = (hooks, new(hooks, api));
        var empty = new HookRule(
            "drop succeeds with nothing to delete, on a range of any size",
            "Answer 2xx to POST /_ring/drop?first=&last=, whatever the slots hold.",
            async () =>
            {
                await hooks.DropAsync(Everything);
                await hooks.DropAsync(Everything);
                await hooks.DropAsync(new(0, 0));
            },
            reading.Export);
        var keys = new HookRule(
            "the app's API stores the test keys",
            "Say how to write and read a key with --path, --method, --body and --header.",
            async () => await _keys.ExpectAsync(await _keys.WriteAsync(Inside), there: true, "just after it was written"),
            empty);
        var drop = Rule(
            "drop deletes its slots", "Store Ring-Slot with each key; first and last are both included.", DropAsync, keys);
        var move = Rule(
            "import restores what export sent",
            "Export every key from first to last, both included, and apply the whole body before answering.",
            () => MoveAsync(Inside, chunked: false),
            drop);
        var chunked = Rule(
            "import reads a chunked body", "Do not count on Content-Length.", () => MoveAsync(Inside, chunked: true), move);
        var onTop = Rule(
            "import adds to what is there, and may come twice", "Merge the body in; never clear or refuse.", OnTopAsync, move);
        var changes = Rule(
            "export since a cursor has the later writes",
            "Send each key that was written after the cursor, and let an import overwrite older values.",
            ChangesAsync,
            onTop,
            reading.Since);
        All =
        [
            empty,
            keys,
            drop,
            Rule("drop leaves other slots alone", "Delete only from first to last.", DropLeavesAsync, keys),
            move,
            Rule("export sends only its slots", "Send only the keys whose slot is from first to last.", ExportOnlyAsync, move),
            chunked,
            Rule(
                "import reads text that arrives in pieces",
                "Join the body's bytes before decoding them, or use a decoder that keeps its state between reads.",
                PiecesAsync,
                chunked),
            onTop,
            Rule("imported data can move again", "Keep each key's slot in the export and through the import.", AgainAsync, move),
            Rule("import takes a body of 2 MiB", "Lift the server's limit on request bodies for this route.", LargeAsync, move),
            Rule("import refuses a body that is cut short", "Answer with an error unless the body came whole.", CutAsync, move),
            changes,
            Rule("export since a cursor has the deletes", "Export a mark for each deleted key.", DeletesAsync, changes),
            server.SameInstance with
            {
                Text = "instance keeps its ID through imports and drops",
                Needs = [server.SameInstance, empty],
            },
        ];
    }

    public HookRule[] All { get; }

    /// <summary>A rule that starts with no data in the slots that it uses.</summary>
    private HookRule Rule(string text, string fix, Func<Task> test, params HookRule[] needs) => new(
        text,
        fix,
        async () =>
        {
            await ClearAsync();
            await test();
        },
        needs);

    private Task ClearAsync() => _hooks.DropAsync(Everything);

    private async Task DropAsync()
    {
        var keys = await _keys.WriteAsync(Inside);
        await _hooks.DropAsync(Moved);
        await _keys.ExpectAsync(keys, there: false, $"after a drop of {Moved}");
    }

    private async Task DropLeavesAsync()
    {
        var keys = await _keys.WriteAsync(Outside);
        await _hooks.DropAsync(Moved);
        await _keys.ExpectAsync(keys, there: true, $"after a drop of {Moved}");
    }

    private async Task MoveAsync(IEnumerable<int> slots, bool chunked, int size = 0)
    {
        var keys = await _keys.WriteAsync(slots, size);
        await CarryAsync(chunked, await _hooks.ExportAsync(Moved));
        await _keys.ExpectAsync(keys, there: true, $"after an export, a drop and an import of {Moved}");
    }

    private Task LargeAsync() => MoveAsync(Enumerable.Range(Moved.First, LargeValues), chunked: false, LargeValueSize);

    private async Task PiecesAsync()
    {
        var keys = await _keys.WriteNonAsciiAsync(Inside);
        var body = (await _hooks.ExportAsync(Moved)).Body;
        await ClearAsync();
        await _hooks.ImportInPiecesAsync(Moved, CutWithinCharacters(body));
        await _keys.ExpectAsync(keys, there: true, "with its value after an import that was split within its characters");
    }

    /// <summary>Cuts UTF-8 within its characters, and a body that has no such bytes, such as one of escapes, evenly.</summary>
    private static IEnumerable<byte[]> CutWithinCharacters(byte[] body)
    {
        var everywhere = Enumerable.Range(1, Math.Max(body.Length - 1, 0)).ToList();
        var places = everywhere.FindAll(at => (body[at] & 0xC0) == 0x80) is [_, ..] within ? within : everywhere;
        int[] cuts = [0, .. places.Chunk((places.Count / MostPieces) + 1).Select(run => run[0]), body.Length];
        return cuts.Zip(cuts.Skip(1), (from, to) => body[from..to]).Where(piece => piece.Length > 0);
    }

    private async Task ExportOnlyAsync()
    {
        var keys = await _keys.WriteAsync(Outside);
        await CarryAsync(chunked: false, await _hooks.ExportAsync(Moved));
        await _keys.ExpectAsync(keys, there: false, $"after a drop of all slots and an import of {Moved}");
    }

    private async Task OnTopAsync()
    {
        var keys = await _keys.WriteAsync(Inside);
        var export = await _hooks.ExportAsync(Moved);
        keys.AddRange(await _keys.WriteAsync([.. Inside, .. Outside]));
        await _hooks.ImportAsync(Moved, export);
        await _hooks.ImportAsync(Moved, export);
        await _keys.ExpectAsync(keys, there: true, $"after two imports of {Moved}");
    }

    private async Task AgainAsync()
    {
        var keys = await _keys.WriteAsync(Inside);
        await CarryAsync(chunked: false, await _hooks.ExportAsync(Moved));

        // Vnodes split, so the next move may carry a part of the last.
        var last = new SlotRange(Moved.Last, Moved.Last);
        var export = await _hooks.ExportAsync(last);
        await ClearAsync();
        await _hooks.ImportAsync(last, export);
        await _keys.ExpectAsync([keys[^1]], there: true, "after a second move");
    }

    private async Task CutAsync()
    {
        await _keys.WriteAsync(Inside);
        var body = (await _hooks.ExportAsync(Moved)).Body;
        var half = body[..(body.Length / 2)];
        string[] framings = [$"Content-Length: {body.Length}\r\n\r\n", $"Transfer-Encoding: chunked\r\n\r\n{body.Length:x}\r\n"];
        foreach (var framing in framings)
        {
            using var socket = await _hooks.OpenAsync("POST", $"import?first={Moved.First}&last={Moved.Last}", framing);
            await socket.SendAsync(half, _hooks.Cancel);
            socket.Shutdown(SocketShutdown.Send);
            var (answer, _) = await _hooks.ListenAsync(socket, TimeSpan.FromSeconds(5), untilAnswered: true);
            Require(answer.Split(' ') is not [_, ['2', _, _], ..], "It answered with success to half of a body");
        }
    }

    private async Task ChangesAsync()
    {
        var keys = await _keys.WriteAsync(Inside);
        var first = await _hooks.ExportAsync(Moved);
        keys[0] = await _keys.OverwriteAsync(keys[0]);
        var second = await _hooks.ExportAsync(Moved, first.Cursor);
        keys.AddRange(await _keys.WriteAsync([Moved.Last]));
        await CarryAsync(chunked: false, first, second, await _hooks.ExportAsync(Moved, second.Cursor ?? first.Cursor));
        await _keys.ExpectAsync(keys, there: true, "with its latest value after a move during which it was written");
    }

    private async Task DeletesAsync()
    {
        var key = (await _keys.WriteAsync(Inside))[1];
        var first = await _hooks.ExportAsync(Moved);
        await _keys.DeleteAsync(key);
        await CarryAsync(chunked: false, first, await _hooks.ExportAsync(Moved, first.Cursor));
        await _keys.ExpectAsync([key], there: false, "after a move during which it was deleted");
    }

    /// <summary>Does what a move's target would: starts from nothing, and imports each export in turn.</summary>
    private async Task CarryAsync(bool chunked, params Exported[] exports)
    {
        await ClearAsync();
        foreach (var export in exports)
        {
            await _hooks.ImportAsync(Moved, export, chunked);
        }
    }
}
