using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Controller.Admission;

/// <summary>A ValidatingWebhookConfiguration, all of whose webhooks lead to this operator's replicas.</summary>
internal sealed record WebhookConfiguration(ObjectMeta Meta, string Json) : ObjectView(Meta)
{
    /// <summary>The name that the API server expects in a certificate; null if there is no webhook.</summary>
    public string? Host => Clients.Select(client => client.Text("url") is { } url
        ? new Uri(url).IdnHost
        : $"{client.Text("service", "name")}.{client.Text("service", "namespace")}.svc").FirstOrDefault();

    /// <summary>Those that any of its webhooks trusts.</summary>
    public List<PublishedCertificate> Certificates => [.. Clients.SelectMany(BundleOf).Distinct()];

    private IEnumerable<JsonElement> Clients => JsonElement.Parse(Json).Items("webhooks").Select(hook => hook.At("clientConfig"));

    public static WebhookConfiguration From(JsonElement json) => new(ObjectMeta.From(json), json.GetRawText());

    /// <summary>Whether each of its webhooks does.</summary>
    public bool Trusts(PublishedCertificate certificate) => Clients.All(client => BundleOf(client).Contains(certificate));

    /// <summary>A merge patch that has each webhook trust just these, if nothing has changed meanwhile.</summary>
    public JsonObject PatchToTrust(IEnumerable<PublishedCertificate> certificates)
    {
        var bundle = Convert.ToBase64String(Encoding.ASCII.GetBytes(string.Concat(certificates.Select(each => $"{each.Pem}\n"))));
        var webhooks = JsonArray.Create(JsonElement.Parse(Json).At("webhooks"))!;
        foreach (var webhook in webhooks)
        {
            webhook!["clientConfig"]!["caBundle"] = bundle;
        }

        return new() { ["metadata"] = new JsonObject { ["resourceVersion"] = Meta.Version }, ["webhooks"] = webhooks };
    }

    /// <summary>A bundle that cannot be read counts as empty. Each replica then puts its certificate back.</summary>
    private static List<PublishedCertificate> BundleOf(JsonElement client)
    {
        var certificates = new X509Certificate2Collection();
        try
        {
            certificates.ImportFromPem(Encoding.ASCII.GetString(Convert.FromBase64String(client.Text("caBundle") ?? "")));
            return [.. certificates.Select(PublishedCertificate.Of)];
        }
        catch (Exception error) when (error is FormatException or CryptographicException)
        {
            return [];
        }
        finally
        {
            certificates.ToList().ForEach(certificate => certificate.Dispose());
        }
    }
}
