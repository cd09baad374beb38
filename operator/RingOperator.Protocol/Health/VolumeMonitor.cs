using RingOperator.Protocol.Ownership;

namespace RingOperator.Protocol.Health;

/// <summary>Notices a volume that has filled up, or has room again.</summary>
internal sealed class VolumeMonitor(LocalMember local)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(2);

    public async Task RunAsync(CancellationToken cancel)
    {
        while (true)
        {
            local.CheckVolume();
            await local.DelayAsync(Interval, cancel);
        }
    }
}
