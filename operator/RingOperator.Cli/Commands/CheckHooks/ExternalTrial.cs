using RingOperator.Planning.Drafting;

namespace RingOperator.Cli.Commands.CheckHooks;

/// <summary>One test of an app under the driver External: what it has to work with, and the epochs that it gives out.</summary>
internal sealed class ExternalTrial
{
    /// <summary>For how long "not yet" is honoured.</summary>
    public required TimeSpan MaxWait { get; init; }

    /// <summary>Whether the app has an API by which to write and read a key. A worker has none.</summary>
    public bool HasKeys { get; init; }

    /// <summary>Another process of the app, on the same storage.</summary>
    public Uri? Second { get; init; }

    /// <summary>The latest epoch. It starts where a new ring's would, as an app may refuse one below what it stored.</summary>
    public long Epoch { get; set; } = EpochNow;

    private static long EpochNow => Epochs.ByClock(DateTimeOffset.UtcNow);

    /// <summary>Never runs ahead of the clock, so that the next test, or a new ring, starts no lower.</summary>
    public async Task RaiseEpochAsync(CancellationToken cancel)
    {
        if (++Epoch > EpochNow)
        {
            await Task.Delay(TimeSpan.FromSeconds(1), cancel);
        }
    }
}
