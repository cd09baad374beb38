using RingOperator.Planning.Spec;
using RingOperator.Routing;
using static RingOperator.Cli.Commands.CheckHooks.HookClient;

namespace RingOperator.Cli.Commands.CheckHooks;

/// <summary>
/// The rules of the driver External that the hooks' answers can show. They use the slots below 1,024, and but for the
/// first few each has its own, so that what a broken one leaves held does not break another.
/// </summary>
internal sealed class HoldingRules
{
    private static readonly SlotRange Unheld = new(8192, 16383);
    private static readonly SlotRange Held = new(0, 127);

    private readonly Holder _app;
    private bool _obeysForce;

    public HoldingRules(Holder app, ServerRules server)
    {
        _app = app;
        var unheld = new HookRule(
            "release succeeds for slots that the app does not hold",
            "Answer 2xx to POST /_ring/release?first=&last= if there is nothing to let go of, on a range of any size.",
            async () =>
            {
                await app.ReleaseAtOnceAsync(Unheld);
                await app.ReleaseAtOnceAsync(new(0, 0));
            },
            server.Several);
        var acquire = new HookRule(
            "acquire succeeds",
            "Answer 2xx to POST /_ring/acquire?first=&last=&epoch= once the app may work on those slots.",
            () => app.AcquireAsync(Held),
            server.Several);
        var twice = new HookRule(
            "acquire may come twice",
            "Answer 2xx for slots that are held under that epoch already, and start no work a second time.",
            () => app.AcquireAsync(Held),
            acquire);
        Release = new(
            "release succeeds, at once or after 409",
            "Start no new work on the slots once asked, answer 409 while some still runs, and then save and answer 2xx.",
            () => app.ReleaseAsync(Held),
            acquire);
        Again = new(
            "acquire takes slots back under the same epoch",
            "A move that is given up returns them so. Refuse only an epoch that is lower than the stored one.",
            () => HoldAsync(Held),
            Release,
            twice);
        Parts = new(
            "release takes part of a range, or several",
            "Keep track of slots, not of ranges: vnodes split, and one call may cover several.",
            PartsAsync,
            Release,
            unheld);
        var force = new HookRule(
            "release takes force=true", "Answer 2xx or 409, and do not refuse the parameter.", ForceAsync, Release);
        All =
        [
            unheld,
            acquire,
            twice,
            Release,
            new("release may come twice", "Answer 2xx again.", () => app.ReleaseAtOnceAsync(Held), Release, unheld),
            Again,
            Parts,
            new(
                "acquire takes a range that is partly held",
                "Take the slots that are new, and give those that are held the higher epoch.",
                OverlapAsync,
                Parts,
                twice),
            force,
            new(
                "a forced release does not wait for work",
                "The slots move all the same, so another pod would work on them too. Cancel the work, and answer 2xx.",
                () => Task.Run(() => Require(_obeysForce, "It answered 409")),
                force)
            { Optional = true },
            new(
                "calls for different slots may come at once",
                "Many moves run together. Have a call wait for a lock if it needs one, rather than fail.",
                TogetherAsync,
                Release),
            server.SameInstance with
            {
                Text = "instance keeps its ID through acquire and release",
                Needs = [server.SameInstance, Release],
            },
        ];
    }

    public HookRule Release { get; }

    public HookRule Again { get; }

    public HookRule Parts { get; }

    public HookRule[] All { get; }

    private async Task HoldAsync(SlotRange slots)
    {
        await _app.AcquireAsync(slots);
        await _app.ReleaseAsync(slots);
    }

    private async Task PartsAsync()
    {
        await _app.AcquireAsync(new(128, 191));
        await _app.AcquireAsync(new(192, 255));
        await _app.ReleaseAsync(new(128, 159));
        await _app.ReleaseAsync(new(160, 255));
    }

    private async Task OverlapAsync()
    {
        await _app.AcquireAsync(new(256, 319));
        await _app.TakeOverAsync(new(256, 383));
        await _app.ReleaseAsync(new(256, 383));
    }

    private async Task ForceAsync()
    {
        var slots = new SlotRange(384, 511);
        await _app.AcquireAsync(slots);
        _obeysForce = await _app.Hooks.TryReleaseAsync(slots, force: true);
        if (!_obeysForce)
        {
            await _app.ReleaseAsync(slots);
        }
    }

    private Task TogetherAsync() => Task.WhenAll(Enumerable.Range(0, new HandoffSpec().MaxMovesPerMember)
        .Select(move => 512 + (16 * move))
        .Select(first => HoldAsync(new(first, first + 15))));
}
