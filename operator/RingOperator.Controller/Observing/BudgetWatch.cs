using System.Net;
using Microsoft.Extensions.Logging;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Controller.Observing;

/// <summary>Watches PodDisruptionBudgets. Nothing waits for it, so rings run even if the operator may not read them.</summary>
/// <param name="scopes">Namespaces, or the empty one for all.</param>
internal sealed class BudgetWatch(ApiClient api, IReadOnlyList<string> scopes, TimeSpan timeout, ILogger log)
{
    private static readonly Backoff Retry = new(TimeSpan.FromMilliseconds(100), TimeSpan.FromSeconds(30));

    private volatile Dictionary<string, Informer<BudgetView>> _informers = [];

    /// <summary>Indexed by namespace.</summary>
    public ObjectCache<BudgetView> Cache { get; } = new(budget => [budget.Meta.Key.Namespace]);

    /// <summary>The version that the server has, once any namespace is listed.</summary>
    public ApiKind Kind { get; private set; } = ApiKind.Budget;

    public bool HasListed(string space) =>
        (_informers.GetValueOrDefault(space) ?? _informers.GetValueOrDefault(""))?.Synced.IsCompleted == true;

    public async Task RunAsync(CancellationToken stop)
    {
        Kind = await FindKindAsync(stop);
        _informers = scopes.ToDictionary(scope => scope, scope => new Informer<BudgetView>(
            api, new(Kind, scope) { Timeout = timeout }, Cache, json => BudgetView.From(Kind, json), log));
        await Task.WhenAll(_informers.Values.Select(informer => informer.RunAsync(stop)));
    }

    private async Task<ApiKind> FindKindAsync(CancellationToken stop)
    {
        for (var failures = 1; ; failures++)
        {
            try
            {
                await api.ListAsync($"{ApiKind.Budget.PathIn(scopes[0])}?limit=1", metadataOnly: true, stop);
                return ApiKind.Budget;
            }
            catch (ApiException error) when (error.Status == HttpStatusCode.NotFound)
            {
                return ApiKind.BetaBudget;
            }
            catch (ApiException error)
            {
                log.WatchFailed(new(ApiKind.Budget, scopes[0]), error.Message);
            }

            await Task.Delay(Retry.After(failures), stop);
        }
    }
}
