using RingOperator.Protocol.Ownership;

namespace RingOperator.Protocol.Tenure;

internal static class HookCalls
{
    /// <summary>A call that is to be broken off has this long to arrive, so that the next one cannot overtake it.</summary>
    private static readonly TimeSpan HeadStart = TimeSpan.FromMilliseconds(250);

    /// <summary>Runs the work, and cancels it if a view makes it obsolete. False if it has ended for that reason.</summary>
    public static async Task<bool> RunUnlessAsync(
        this LocalMember local, Func<View, bool> isObsolete, Func<CancellationToken, Task> work, CancellationToken cancel)
    {
        using var over = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        var watching = WatchAsync(local, isObsolete, over);
        try
        {
            await work(over.Token);
            return true;
        }
        catch (Exception) when (over.IsCancellationRequested && !cancel.IsCancellationRequested)
        {
            return false;
        }
        finally
        {
            over.Cancel();
            await watching;
        }
    }

    private static async Task WatchAsync(LocalMember local, Func<View, bool> isObsolete, CancellationTokenSource over)
    {
        try
        {
            await local.UntilAsync(isObsolete, over.Token);
            await local.DelayAsync(HeadStart, over.Token);
            over.Cancel();
        }
        catch (OperationCanceledException)
        {
            // The work has ended by itself.
        }
    }
}
