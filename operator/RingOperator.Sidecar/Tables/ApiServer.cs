using System.Net;
using System.Security.Cryptography.X509Certificates;

namespace RingOperator.Sidecar.Tables;

/// <summary>Reads from the Kubernetes API: as the pod's service account, or without credentials at a given address.</summary>
internal sealed class ApiServer(Uri? address) : IDisposable
{
    public const string HostVariable = "KUBERNETES_SERVICE_HOST";

    private const string AccountFolder = "/var/run/secrets/kubernetes.io/serviceaccount";

    private HttpClient? _client;

    /// <summary>Returns as soon as a successful answer's headers have come.</summary>
    public async Task<HttpResponseMessage> GetAsync(string path, CancellationToken cancel)
    {
        _client ??= address is null ? InCluster() : Client(address, new());
        using var request = new HttpRequestMessage(HttpMethod.Get, path);
        if (address is null)
        {
            // The kubelet rotates the token.
            request.Headers.Authorization = new("Bearer", (await File.ReadAllTextAsync($"{AccountFolder}/token", cancel)).Trim());
        }

        var response = await _client.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, cancel);
        if (response.IsSuccessStatusCode)
        {
            return response;
        }

        response.Dispose();
        throw new HttpRequestException($"the API server answered {(int)response.StatusCode} {response.ReasonPhrase}."
            + (response.StatusCode == HttpStatusCode.Forbidden
                ? " The pod's service account needs a Role to list and watch it."
                : ""));
    }

    public void Dispose() => _client?.Dispose();

    private static HttpClient InCluster()
    {
        var trust = new X509ChainPolicy
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            RevocationMode = X509RevocationMode.NoCheck,
        };
        trust.CustomTrustStore.ImportFromPemFile($"{AccountFolder}/ca.crt");
        var port = int.TryParse(Environment.GetEnvironmentVariable("KUBERNETES_SERVICE_PORT"), out var number) ? number : 443;
        return Client(
            new UriBuilder("https", Environment.GetEnvironmentVariable(HostVariable), port).Uri,
            new() { SslOptions = { CertificateChainPolicy = trust } });
    }

    private static HttpClient Client(Uri address, SocketsHttpHandler handler)
    {
        handler.UseProxy = false;
        return new(handler) { BaseAddress = new($"{address.AbsoluteUri.TrimEnd('/')}/"), Timeout = Timeout.InfiniteTimeSpan };
    }
}
