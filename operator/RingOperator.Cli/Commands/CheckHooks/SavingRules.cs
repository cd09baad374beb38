using RingOperator.Protocol.Errors;
using RingOperator.Routing;
using static RingOperator.Cli.Commands.CheckHooks.HookClient;

namespace RingOperator.Cli.Commands.CheckHooks;

/// <summary>
/// The rules of the driver External that only the app's API can show: that it saves at a release, and loads afresh after an
/// acquire. A process that never forgets would pass for one that does both, so most of them need a second.
/// </summary>
internal sealed class SavingRules
{
    private readonly Holder _app;
    private readonly Holder? _second;

    public SavingRules(Holder app, Holder? second, ExternalTrial trial, HoldingRules holding)
    {
        (_app, _second) = (app, second);
        var serves = new HookRule(
            "the app's API serves the slots that it has acquired",
            "Say how to write and read a key with --path, --method, --body and --header.",
            () => trial.HasKeys
                ? ServesAsync(new(1024, 1151))
                : throw new NotSupportedException("If the app has an API for its keys, name it with --path."),
            holding.Release);
        var keeps = new HookRule(
            "a write outlives a release and an acquire",
            "Save before release answers 2xx, and load a key when it is next needed.",
            () => KeepsAsync(new(1152, 1279)),
            serves,
            holding.Again);
        var saves = new HookRule(
            "release saves for the next process",
            "Save every key from first to last, both included, before release answers 2xx.",
            () => SavesAsync(new(1280, 1407)),
            keeps,
            holding.Parts);
        var forgets = new HookRule(
            "slots that come back are loaded afresh",
            "Forget the slots' keys at release: another process changes them.",
            () => ForgetsAsync(new(1408, 1535)),
            saves);
        var fences = new HookRule(
            "a save under an old epoch is refused",
            "A pod that is cut off may save late. Store the epoch, and make each save depend on none higher being there.",
            () => FencesAsync(new(1536, 1663)),
            forgets)
        { Optional = true };
        All = [serves, keeps, saves, forgets, fences];
    }

    public HookRule[] All { get; }

    private Holder Second => _second ?? throw new NotSupportedException(
        "Start a second process of the app on the same storage, and name it with --second.");

    private static async Task<List<TestKey>> WriteAsync(Holder holder, SlotRange slots)
    {
        await holder.TakeOverAsync(slots);
        return await holder.Keys.WriteAsync([slots.First, slots.Last]);
    }

    private static async Task ExpectAsync(Holder holder, SlotRange slots, List<TestKey> keys, string when)
    {
        await holder.Keys.ExpectAsync(keys, there: true, when);
        await holder.ReleaseAsync(slots);
    }

    /// <summary>For a call that a well-made app refuses, in any way that it likes.</summary>
    private static async Task AttemptAsync(Task call)
    {
        try
        {
            await call;
        }
        catch (HandoffException)
        {
            // What counts is what is stored afterwards.
        }
    }

    private async Task ServesAsync(SlotRange slots) =>
        await ExpectAsync(_app, slots, await WriteAsync(_app, slots), "just after it was written");

    private async Task KeepsAsync(SlotRange slots)
    {
        var keys = await WriteAsync(_app, slots);
        await _app.ReleaseAsync(slots);
        await _app.AcquireAsync(slots);
        await ExpectAsync(_app, slots, keys, $"after a release and an acquire of {slots}");
    }

    /// <summary>The slots go in halves, as they do once their vnode has split.</summary>
    private async Task SavesAsync(SlotRange slots)
    {
        var (one, other) = (await _app.Hooks.InstanceAsync(), await Second.Hooks.InstanceAsync());
        Require(one != other, $"Both processes have the instance {one}, so they are one, or it is not chosen at random");
        var keys = await WriteAsync(_app, slots);
        var middle = slots.First + (slots.Count / 2);
        await _app.ReleaseAsync(new(slots.First, middle - 1));
        await _app.ReleaseAsync(new(middle, slots.Last));
        await Second.TakeOverAsync(slots);
        await ExpectAsync(Second, slots, keys, $"at the second process, after the first had released {slots} in halves");
    }

    private async Task ForgetsAsync(SlotRange slots)
    {
        var key = (await WriteAsync(_app, slots))[^1];
        await _app.ReleaseAsync(slots);
        key = await OverwriteAtSecondAsync(slots, key);
        await _app.TakeOverAsync(slots);
        await ExpectAsync(_app, slots, [key], "with the second process's value once the first had it back");
    }

    /// <summary>The first process is not told of its loss, as in a failover.</summary>
    private async Task FencesAsync(SlotRange slots)
    {
        var key = await OverwriteAtSecondAsync(slots, (await WriteAsync(_app, slots))[^1]);
        await AttemptAsync(_app.Keys.OverwriteAsync(key));
        await AttemptAsync(_app.ReleaseAsync(slots));
        await Second.AcquireAsync(slots);
        await ExpectAsync(Second, slots, [key], "with the new holder's value after the old one had written and saved");
    }

    private async Task<TestKey> OverwriteAtSecondAsync(SlotRange slots, TestKey key)
    {
        await Second.TakeOverAsync(slots);
        key = await Second.Keys.OverwriteAsync(key);
        await Second.ReleaseAsync(slots);
        return key;
    }
}
