using System.Diagnostics;
using RingOperator.Routing;
using RingOperator.Routing.Durations;
using static RingOperator.Cli.Commands.CheckHooks.HookClient;

namespace RingOperator.Cli.Commands.CheckHooks;

/// <summary>A process of the app under the driver External, which takes and gives up slots as its sidecar would ask.</summary>
internal sealed class Holder(HookClient hooks, KeyApi api, ExternalTrial trial)
{
    private static readonly TimeSpan AskAgainAfter = TimeSpan.FromMilliseconds(250);

    private long _epoch;

    public HookClient Hooks => hooks;

    /// <summary>Its API, with the epoch that it last acquired under.</summary>
    public TestKeys Keys => new(hooks, api with { Epoch = _epoch });

    /// <summary>Acquires under the latest epoch, as the process that had the slots last may.</summary>
    public Task AcquireAsync(SlotRange slots) => hooks.AcquireAsync(slots, _epoch = trial.Epoch);

    /// <summary>Acquires under a higher epoch than any before.</summary>
    public async Task TakeOverAsync(SlotRange slots)
    {
        await trial.RaiseEpochAsync(hooks.Cancel);
        await AcquireAsync(slots);
    }

    /// <summary>Asks until the app no longer says "not yet".</summary>
    public async Task ReleaseAsync(SlotRange slots)
    {
        var start = Stopwatch.GetTimestamp();
        while (!await hooks.TryReleaseAsync(slots))
        {
            Require(
                Stopwatch.GetElapsedTime(start) < trial.MaxWait,
                $"The release hook still answered 409 after {GoDuration.Format(trial.MaxWait)}, which is --max-wait");
            await Task.Delay(AskAgainAfter, hooks.Cancel);
        }
    }

    /// <summary>For slots that it does not hold, and so cannot be busy with.</summary>
    public async Task ReleaseAtOnceAsync(SlotRange slots) =>
        Require(await hooks.TryReleaseAsync(slots), $"The release hook answered 409 for {slots}, which the app does not hold");
}
