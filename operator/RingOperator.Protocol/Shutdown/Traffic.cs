using RingOperator.Protocol.Ownership;

namespace RingOperator.Protocol.Shutdown;

/// <summary>The requests that still come to a member that is stopping, and that it stays for.</summary>
internal sealed class Traffic(LocalMember local)
{
    private long _lastRequest;
    private int _clientRequests;

    /// <summary>The time since the last request that is worth staying for.</summary>
    public TimeSpan Silence => local.Time.GetElapsedTime(Volatile.Read(ref _lastRequest));

    public bool HasClientRequests => Volatile.Read(ref _clientRequests) > 0;

    public void RestartSilence() => Volatile.Write(ref _lastRequest, local.Time.GetTimestamp());

    /// <summary>Whether the sender should take its next request elsewhere. Peers are needed until all is handed over.</summary>
    public bool SendsAway(bool fromClient) => SendsAway(local.View, fromClient);

    public void NoteArrival(bool fromClient)
    {
        // A member that is only restarting keeps its vnodes, so its peers fall silent only once it refuses them.
        var view = local.View;
        var willFallSilent = fromClient || view.Assigned.IsEmpty || view.Closed;
        if (SendsAway(view, fromClient) && willFallSilent)
        {
            RestartSilence();
        }
    }

    public async Task RunClientRequestAsync<T>(Func<T, Task> handle, T request)
    {
        Interlocked.Increment(ref _clientRequests);
        try
        {
            await handle(request);
        }
        finally
        {
            Interlocked.Decrement(ref _clientRequests);
        }
    }

    private static bool SendsAway(View view, bool fromClient) => view.Stopping && (fromClient || view.MayStop());
}
