using System.Net.Http.Json;
using System.Text.Json;
using RingOperator.Protocol.Leases;
using RingOperator.Proxy.Transport;
using RingOperator.Routing;

namespace RingOperator.Sidecar.Tables;

/// <summary>Lists the ring's ConfigMap without a resource version, which no API server answers from a stale cache.</summary>
/// <param name="apiServer">Null for the cluster's own.</param>
internal sealed class CurrentTable(string space, string ring, Uri? apiServer) : ICurrentTable, IDisposable
{
    private readonly ApiServer _api = new(apiServer);

    public async Task<RoutingTable?> TryReadAsync(TimeSpan timeout, CancellationToken cancel)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        deadline.CancelAfter(timeout);
        try
        {
            using var response = await _api.GetAsync(TableWatch.QueryFor(space, ring), deadline.Token);
            var list = await response.Content.ReadFromJsonAsync(KubernetesJson.Default.ConfigMapList, deadline.Token);
            await IoThreads.Leave();
            return list?.Items?.FirstOrDefault()?.Open();
        }
        catch (Exception error) when (!cancel.IsCancellationRequested && error
            is HttpRequestException or IOException or OperationCanceledException or JsonException or TableFormatException)
        {
            // The watch reports what is wrong.
            return null;
        }
    }

    public void Dispose() => _api.Dispose();
}
