using System.Security.Cryptography.X509Certificates;
using System.Threading.Channels;
using Microsoft.Extensions.Logging;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Controller.Admission;

/// <summary>
/// Has the API server trust this replica. Each replica makes its own certificate and keeps it in the webhook configuration's
/// <c>caBundle</c>, beside those of the others, so no key is shared or stored.
/// </summary>
/// <param name="replica">This replica's identity, in the namespace in which replicas run as pods of that name.</param>
internal sealed class WebhookTrust(ApiClient api, WebhookOptions options, ObjectKey replica, TimeProvider time, ILogger log)
{
    private static readonly Backoff Retry = new(TimeSpan.FromMilliseconds(50), TimeSpan.FromSeconds(15));

    private readonly ObjectKey _key = new("", options.Configuration);
    private readonly ObjectCache<WebhookConfiguration> _cache = new();
    private volatile ReplicaCertificate? _serving;
    private ReplicaCertificate? _newest;
    private DateTimeOffset _pruneAt;

    /// <summary>Null until one has been published.</summary>
    public X509Certificate2? Serving => _serving?.Certificate;

    public bool IsTrusted => _serving is { } serving && _cache.Get(_key) is { } configuration
        && configuration.Host == serving.Host && configuration.Trusts(serving.Published);

    /// <summary>Runs until cancelled, and then throws.</summary>
    public async Task RunAsync(CancellationToken stop)
    {
        var changes = Channel.CreateBounded<bool>(1);
        _cache.Changed += (_, _) => changes.Writer.TryWrite(true);
        var target = new WatchTarget(ApiKind.WebhookConfiguration) { Name = _key.Name };
        var informer = new Informer<WebhookConfiguration>(api, target, _cache, WebhookConfiguration.From, log);
        await await Task.WhenAny(informer.RunAsync(stop), KeepAsync(informer.Synced, changes.Reader, stop));
    }

    private async Task KeepAsync(Task listed, ChannelReader<bool> changes, CancellationToken stop)
    {
        await listed.WaitAsync(stop);
        for (var failures = 0; ;)
        {
            try
            {
                await PublishAsync(stop);
                failures = 0;
                await WaitAsync(changes, stop);
            }
            catch (ApiException error)
            {
                if (!error.IsConflict)
                {
                    log.CertificateNotPublished(_key.Name, error.Message);
                }

                await Task.Delay(Retry.After(++failures), time, stop);
            }
        }
    }

    private async Task WaitAsync(ChannelReader<bool> changes, CancellationToken stop)
    {
        using var due = new CancellationTokenSource(options.PruneInterval, time);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(due.Token, stop);
        await Task.WhenAny(changes.ReadAsync(either.Token).AsTask());
        stop.ThrowIfCancellationRequested();
    }

    private async Task PublishAsync(CancellationToken stop)
    {
        if (_cache.Get(_key) is not { Host: { } host } configuration)
        {
            log.CertificateNotPublished(_key.Name, "There is no such configuration, or it has no webhook.");
            return;
        }

        var now = time.GetUtcNow();
        if (_newest is null || _newest.Host != host || _newest.RenewAt <= now)
        {
            _newest = ReplicaCertificate.Make(replica.Name, host, now, options.CertificateLife);
        }

        // The one being served stays trusted until its successor has taken over.
        var own = new[] { _serving, _newest }.OfType<ReplicaCertificate>().Select(each => each.Published).Distinct().ToList();
        var missing = !own.TrueForAll(configuration.Trusts);
        if (missing || _pruneAt <= now)
        {
            var published = configuration.Certificates;
            var others = await OfLiveReplicasAsync(published.FindAll(each => each.Identity != replica.Name), now, stop);
            if (missing || published.Count != others.Count + own.Count)
            {
                var patch = configuration.PatchToTrust(others.Concat(own));
                _cache.Offer(WebhookConfiguration.From(await api.PatchAsync(ApiKind.WebhookConfiguration, _key, patch, stop)));
            }

            _pruneAt = now + options.PruneInterval;
        }

        if (_serving != _newest)
        {
            await Task.Delay(options.TrustDelay, time, stop);
            _serving = _newest;
        }
    }

    /// <summary>A missing pod proves that a replica is gone only where replicas are pods, as this one then is.</summary>
    private async Task<List<PublishedCertificate>> OfLiveReplicasAsync(
        List<PublishedCertificate> certificates, DateTimeOffset now, CancellationToken stop)
    {
        var valid = certificates.FindAll(each => each.Expires > now);
        try
        {
            if (valid.Count == 0 || !await HasPodAsync(replica.Name))
            {
                return valid;
            }

            var live = await Task.WhenAll(valid.Select(each => HasPodAsync(each.Identity)));
            return [.. valid.Where((_, index) => live[index])];
        }
        catch (ApiException refusal) when (refusal.IsRefusal)
        {
            return valid;
        }

        async Task<bool> HasPodAsync(string name) =>
            name is not "" && await api.GetAsync(ApiKind.Pod, replica with { Name = name }, stop) is not null;
    }
}
