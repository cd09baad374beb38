using System.Globalization;
using System.Text.Json.Nodes;
using System.Threading.Channels;
using Microsoft.Extensions.Logging;
using RingOperator.Planning.Decisions;

namespace RingOperator.Controller.Kubernetes;

/// <summary>
/// Sends Events in the background, as a best effort. A repeat raises the count of the first. Each reason on each object has its
/// own allowance, so that a chatty one cannot crowd out a warning. The log gets them all.
/// </summary>
internal sealed class EventRecorder(ApiClient api, string identity, TimeProvider time, ILogger log)
{
    public const int Burst = 10;
    public static readonly TimeSpan Refill = TimeSpan.FromSeconds(30);
    private const int MaxMessageLength = 1024;
    private static readonly TimeSpan Memory = Refill * Burst;

    private readonly Channel<Notice> _pending =
        Channel.CreateBounded<Notice>(new BoundedChannelOptions(1000) { FullMode = BoundedChannelFullMode.DropOldest });

    private readonly Dictionary<(string Uid, RingEvent Event), Series> _sent = [];

    /// <summary>When each allowance will be whole again.</summary>
    private readonly Dictionary<(string Uid, string Reason), DateTimeOffset> _refilled = [];
    private DateTimeOffset _swept;

    public void Record(ApiKind kind, ObjectMeta subject, RingEvent happened)
    {
        var level = happened.Warning ? LogLevel.Warning : LogLevel.Information;
        log.Happened(level, kind.Name, subject.Key, happened.Reason, happened.Message);
        _pending.Writer.TryWrite(new(kind, subject, happened, time.GetUtcNow()));
    }

    public async Task RunAsync(CancellationToken stop)
    {
        await foreach (var notice in _pending.Reader.ReadAllAsync(stop))
        {
            Sweep(notice.At);
            try
            {
                await (Allow(notice) ? SendAsync(notice, stop) : Task.CompletedTask);
            }
            catch (Exception error) when (!stop.IsCancellationRequested)
            {
                log.EventFailed(notice.Subject.Key, error.Message);
            }
        }
    }

    private bool Allow(Notice notice)
    {
        var key = (notice.Subject.Uid, notice.Event.Reason);
        var refilled = (_refilled.GetValueOrDefault(key) is var at && at > notice.At ? at : notice.At) + Refill;
        if (refilled - notice.At > Memory)
        {
            return false;
        }

        _refilled[key] = refilled;
        return true;
    }

    private async Task SendAsync(Notice notice, CancellationToken stop)
    {
        var (kind, subject, happened, at) = notice;
        var stamp = at.UtcDateTime.ToString("yyyy-MM-dd'T'HH:mm:ss'Z'", CultureInfo.InvariantCulture);
        if (_sent.Remove((subject.Uid, happened), out var series))
        {
            var patch = new JsonObject { ["count"] = series.Count + 1, ["lastTimestamp"] = stamp };
            await api.PatchAsync(ApiKind.Event, series.Key, patch, stop);
            _sent[(subject.Uid, happened)] = new(series.Key, series.Count + 1, at);
            return;
        }

        var key = subject.Key with { Name = $"{subject.Key.Name}.{at.UtcTicks:x}{Random.Shared.Next(0x10000):x4}" };
        var body = ApiKind.Event.New(key);
        body["involvedObject"] = kind.ReferenceTo(subject);
        body["involvedObject"]!["namespace"] = key.Namespace;
        body["type"] = happened.Warning ? "Warning" : "Normal";
        body["reason"] = happened.Reason;
        body["message"] = happened.Message[..Math.Min(happened.Message.Length, MaxMessageLength)];
        body["source"] = new JsonObject { ["component"] = "ring-operator", ["host"] = identity };
        (body["count"], body["firstTimestamp"], body["lastTimestamp"]) = (1, stamp, stamp);
        await api.CreateAsync(ApiKind.Event, key.Namespace, body, stop);
        _sent[(subject.Uid, happened)] = new(key, 1, at);
    }

    private void Sweep(DateTimeOffset now)
    {
        if (now - _swept > Memory)
        {
            _swept = now;
            _sent.Where(entry => now - entry.Value.Last > Memory).ToList().ForEach(entry => _sent.Remove(entry.Key));
            _refilled.Where(entry => entry.Value < now).ToList().ForEach(entry => _refilled.Remove(entry.Key));
        }
    }

    private sealed record Notice(ApiKind Kind, ObjectMeta Subject, RingEvent Event, DateTimeOffset At);

    private sealed record Series(ObjectKey Key, int Count, DateTimeOffset Last);
}
