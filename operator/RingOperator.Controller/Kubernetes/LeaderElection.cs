using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.Extensions.Logging;

namespace RingOperator.Controller.Kubernetes;

/// <param name="Duration">How long a standby must see the Lease unchanged before it takes it from its holder.</param>
/// <param name="Poll">How often a standby looks, and so the longest that a released Lease stays free.</param>
internal sealed record LeaseTiming(TimeSpan Duration, TimeSpan Poll)
{
    public static readonly LeaseTiming Default = new(TimeSpan.FromSeconds(15), TimeSpan.FromMilliseconds(500));

    public TimeSpan Renew => Duration / 6;

    /// <summary>
    /// How long a leader goes on acting after it sent its last good renewal: well short of the Lease's duration.
    /// </summary>
    public TimeSpan Deadline => Duration * 2 / 3;
}

/// <summary>
/// Elects one leader through a Lease. Each side measures time on its own monotonic clock, so clocks need not agree.
/// The election only keeps operators out of each other's way; safety rests on the compare-and-swap of every write.
/// </summary>
internal sealed class LeaderElection(
    ApiClient api, ObjectKey key, string identity, LeaseTiming timing, TimeProvider time, ILogger log)
{
    private JsonElement? _lease;
    private long _changedAt;
    private string? _lastError;

    private string Holder => _lease?.Text("spec", "holderIdentity") ?? "";

    /// <summary>Runs <paramref name="lead"/> for each term won, with a token that is cancelled when the term ends.</summary>
    public async Task RunAsync(Func<CancellationToken, Task> lead, CancellationToken stop)
    {
        try
        {
            while (true)
            {
                using var term = new CancellationTokenSource(timing.Deadline, time);
                using var ended = CancellationTokenSource.CreateLinkedTokenSource(term.Token, stop);
                if (await TryHoldAsync(term, ended.Token))
                {
                    log.Leading(identity);
                    await LeadAsync(lead, term, ended.Token);
                    log.NotLeading(identity);
                }

                await Task.Delay(timing.Poll, time, stop);
            }
        }
        finally
        {
            await ReleaseAsync();
        }
    }

    private async Task LeadAsync(Func<CancellationToken, Task> lead, CancellationTokenSource term, CancellationToken ended)
    {
        var leading = lead(ended);
        var renewed = true;
        while (Holder == identity && !leading.IsCompleted && !ended.IsCancellationRequested)
        {
            await Task.WhenAny(leading, Task.Delay(renewed ? timing.Renew : timing.Poll, time, ended));
            renewed = await TryHoldAsync(term, ended, look: !renewed);
        }

        await term.CancelAsync();
        try
        {
            await leading;
        }
        catch (OperationCanceledException)
        {
            // The term is over.
        }
    }

    /// <summary>Takes or renews the Lease if it may, and then lets the term run for one more deadline.</summary>
    private async Task<bool> TryHoldAsync(CancellationTokenSource term, CancellationToken ended, bool look = true)
    {
        var started = time.GetTimestamp();
        try
        {
            if (look)
            {
                Saw(await api.GetAsync(ApiKind.Lease, key, ended));
            }

            var duration = _lease?.Number("spec", "leaseDurationSeconds") is { } given
                ? TimeSpan.FromSeconds(given)
                : timing.Duration;
            if (Holder is not "" && Holder != identity && time.GetElapsedTime(_changedAt) < duration)
            {
                return false;
            }

            await WriteAsync(identity, ended);
            var left = timing.Deadline - time.GetElapsedTime(started);
            term.CancelAfter(left > TimeSpan.Zero ? left : TimeSpan.Zero);
            _lastError = null;
            return true;
        }
        catch (Exception error)
        {
            var routine = error is OperationCanceledException or ApiException { Status: System.Net.HttpStatusCode.Conflict };
            if (!routine && error.Message != _lastError)
            {
                log.LeaseFailed(key, _lastError = error.Message);
            }

            return false;
        }
    }

    /// <summary>
    /// Frees the Lease, once nothing acts under it any more, so that a standby need not wait for it to run out.
    /// </summary>
    private async Task ReleaseAsync()
    {
        using var deadline = new CancellationTokenSource(TimeSpan.FromSeconds(5), time);
        while (true)
        {
            try
            {
                Saw(await api.GetAsync(ApiKind.Lease, key, deadline.Token));
                await (Holder == identity ? WriteAsync("", deadline.Token) : Task.CompletedTask);
                return;
            }
            catch (ApiException error) when (error.IsConflict)
            {
                // The last renewal was cancelled, and arrived all the same.
            }
            catch (Exception error) when (error is ApiException or OperationCanceledException)
            {
                log.LeaseFailed(key, error.Message);
                return;
            }
        }
    }

    private async Task WriteAsync(string holder, CancellationToken cancel)
    {
        var now = time.GetUtcNow().UtcDateTime.ToString("yyyy-MM-dd'T'HH:mm:ss.ffffff'Z'", CultureInfo.InvariantCulture);
        var taking = holder is not "" && holder != Holder;
        var body = _lease is { } lease ? JsonObject.Create(lease)! : ApiKind.Lease.New(key);
        body["spec"] = new JsonObject
        {
            ["holderIdentity"] = holder,
            ["leaseDurationSeconds"] = (int)Math.Ceiling(timing.Duration.TotalSeconds),
            ["acquireTime"] = taking ? now : _lease?.Text("spec", "acquireTime"),
            ["renewTime"] = now,
            ["leaseTransitions"] = _lease is null ? 0 : (_lease.Value.Number("spec", "leaseTransitions") ?? 0) + (taking ? 1 : 0),
        };
        Saw(await (_lease is null
            ? api.CreateAsync(ApiKind.Lease, key.Namespace, body, cancel)
            : api.UpdateAsync(ApiKind.Lease, key, body, cancel)));
    }

    private void Saw(JsonElement? lease)
    {
        if (ObjectMeta.VersionOf(lease ?? default) != ObjectMeta.VersionOf(_lease ?? default))
        {
            (_lease, _changedAt) = (lease, time.GetTimestamp());
        }
    }
}
