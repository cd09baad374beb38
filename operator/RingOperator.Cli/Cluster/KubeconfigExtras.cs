using System.Net;
using YamlDotNet.Serialization;

namespace RingOperator.Cli.Cluster;

/// <summary>What kubectl reads in a kubeconfig and KubernetesClient's model lacks.</summary>
internal sealed class KubeconfigExtras
{
    public List<Entry>? Clusters { get; set; }

    public List<Entry>? Users { get; set; }

    public sealed class Entry
    {
        public string? Name { get; set; }

        public ClusterFields? Cluster { get; set; }

        public UserFields? User { get; set; }
    }

    public sealed class ClusterFields
    {
        [YamlMember(Alias = "proxy-url", ApplyNamingConventions = false)]
        public string? ProxyUrl { get; set; }

        public WebProxy? Proxy()
        {
            if (string.IsNullOrEmpty(ProxyUrl))
            {
                return null;
            }

            if (!Uri.TryCreate(ProxyUrl, UriKind.Absolute, out var url) || url.Scheme is not ("http" or "https" or "socks5"))
            {
                throw new FormatException("proxy-url must be a URL that starts with http://, https:// or socks5://.");
            }

            // The password is kept out of the address, which error messages quote.
            var login = Array.ConvertAll(url.UserInfo.Split(':', 2), Uri.UnescapeDataString);
            return new(new Uri($"{url.Scheme}://{url.Authority}"))
            {
                Credentials = url.UserInfo is "" ? null : new NetworkCredential(login[0], login.ElementAtOrDefault(1)),
            };
        }
    }

    public sealed class UserFields
    {
        public string? TokenFile { get; set; }
    }
}
