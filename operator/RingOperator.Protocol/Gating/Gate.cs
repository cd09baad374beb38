using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Settings;
using RingOperator.Protocol.Telemetry;

namespace RingOperator.Protocol.Gating;

/// <summary>Stands between every request and the app. It takes no lock unless a request has to be held.</summary>
internal sealed class Gate(LocalMember local, ProtocolLimits limits, MemberMetrics metrics)
{
    private int _held;

    public int Held => Volatile.Read(ref _held);

    /// <summary>Admits a request, holding it for at most <paramref name="patience"/>. The member must have a table.</summary>
    public ValueTask<Admission> EnterAsync(Request request, TimeSpan patience, CancellationToken cancel) =>
        TryEnter(request) is { Verdict: not Verdict.Hold } admission
            ? new(admission)
            : new(EnterLaterAsync(request, patience, cancel));

    /// <summary>A pod is ready before its ring's first table has reached it, so a request is held for that too.</summary>
    public async ValueTask<View> AwaitTableAsync(CancellationToken cancel)
    {
        if (local.View.Table is null)
        {
            await HoldAsync(view => view.Table is not null, limits.HoldTimeout, cancel);
        }

        return local.View;
    }

    /// <summary>Holds a request until the condition holds or the time is up. False at once if too many are held.</summary>
    public async Task<bool> HoldAsync(Func<View, bool> until, TimeSpan time, CancellationToken cancel)
    {
        var start = local.Time.GetTimestamp();
        var room = Interlocked.Increment(ref _held) <= limits.MaxHeldRequests;
        try
        {
            await local.UntilAsync(view => !room || until(view), time, cancel);
            return room;
        }
        finally
        {
            EndHold(start, room);
        }
    }

    public Admission TryEnter(Request request)
    {
        while (true)
        {
            var view = local.View;
            var verdict = view.VerdictOn(request);
            if (verdict != Verdict.Serve)
            {
                return new(verdict, view, request);
            }

            // Whoever shuts the gate publishes a view and then reads the count; here it is the other way round.
            // So either they see this request, or it sees their view.
            view.Running!.Enter(request.Slot);
            if (ReferenceEquals(view, local.View))
            {
                return new(verdict, view, request);
            }

            view.Running.Exit(request.Slot);
        }
    }

    private async Task<Admission> EnterLaterAsync(Request request, TimeSpan patience, CancellationToken cancel)
    {
        var start = local.Time.GetTimestamp();
        var room = Interlocked.Increment(ref _held) <= limits.MaxHeldRequests;
        try
        {
            while (true)
            {
                var admission = TryEnter(request);
                var left = patience - local.Time.GetElapsedTime(start);
                if (admission.Verdict != Verdict.Hold || !room || left <= TimeSpan.Zero)
                {
                    return admission;
                }

                await local.ChangedAsync(admission.View, left, cancel);
            }
        }
        finally
        {
            EndHold(start, room);
        }
    }

    private void EndHold(long start, bool waited)
    {
        Interlocked.Decrement(ref _held);
        if (waited)
        {
            metrics.HoldEnded(local.Time.GetElapsedTime(start));
        }
    }
}
