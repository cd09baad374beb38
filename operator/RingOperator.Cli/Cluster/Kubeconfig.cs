using k8s;
using k8s.KubeConfigModels;
using RingOperator.Cli.Input;
using RingOperator.Cli.Output;

namespace RingOperator.Cli.Cluster;

/// <summary>
/// Kubeconfig files, merged by kubectl's rules: missing files of a list are skipped, the first to give a name wins, and a path
/// is relative to the file that has it.
/// </summary>
internal sealed class Kubeconfig
{
    private readonly List<K8SConfiguration> _files;
    private readonly List<KubeconfigExtras> _extras;
    private readonly string[] _paths;

    /// <param name="named">The file that <c>--kubeconfig</c> names, which replaces all others.</param>
    public Kubeconfig(string? named, Func<string, string?> variable)
    {
        if (named is not null && !File.Exists(named))
        {
            throw new InputException($"--kubeconfig is {named}, and there is no such file.");
        }

        _paths = named is not null ? [named]
            : variable("KUBECONFIG") is { Length: > 0 } list
                ? list.Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries)
            : (variable("HOME") ?? variable("USERPROFILE")) is { } home ? [Path.Join(home, ".kube", "config")]
            : [];
        var loaded = _paths.Where(path => new FileInfo(path) is { Exists: true, Length: > 0 }).Select(Load).ToList();
        (_files, _extras) = (loaded.ConvertAll(each => each.File), loaded.ConvertAll(each => each.Extras));
    }

    public IEnumerable<string> Contexts => _files.SelectMany(file => file.Contexts ?? []).Select(each => each.Name).Distinct();

    /// <summary>Where the context's server is and how to sign in, and the user's entry if it has one.</summary>
    /// <param name="wanted">Null for the current context; with none, a pod uses its service account.</param>
    public (KubernetesClientConfiguration Config, UserCredentials? User) Open(string? wanted, bool inPod)
    {
        wanted ??= _files.Select(file => file.CurrentContext).FirstOrDefault(name => !string.IsNullOrEmpty(name));
        if (wanted is null)
        {
            return inPod && KubernetesClientConfiguration.IsInCluster()
                ? (KubernetesClientConfiguration.InClusterConfig(), null)
                : throw new ClusterException(Contexts.Any()
                    ? $"The kubeconfig has no current context. Give --context one of {Phrases.FirstFew(Contexts)}."
                    : $"No cluster is configured{(_paths is [] ? "" : $" in {string.Join(" or ", _paths)}")}. "
                        + "Set KUBECONFIG, or give --kubeconfig.");
        }

        var context = _files.SelectMany(file => file.Contexts ?? []).FirstOrDefault(each => each.Name == wanted)
            ?? throw new InputException($"The kubeconfig has no context {wanted}.{Spelling.Suggest(wanted, Contexts)}");
        var names = context.ContextDetails ?? new();
        var cluster = _files.SelectMany(file => file.Clusters ?? []).FirstOrDefault(each => each.Name == names.Cluster)
            ?? throw new InputException($"The context {wanted} names the cluster '{names.Cluster}', which no kubeconfig has.");
        var user = _files.SelectMany(file => file.Users ?? []).FirstOrDefault(each => each.Name == names.User);

        // As with kubectl, no credentials go to a server without TLS, such as kubectl proxy.
        names.User = cluster.ClusterEndpoint?.Server?.StartsWith("http:", StringComparison.Ordinal) == true ? null : names.User;
        var route = _extras.SelectMany(file => file.Clusters ?? []).First(each => each.Name == names.Cluster).Cluster;
        var login = _extras.SelectMany(file => file.Users ?? []).FirstOrDefault(each => each.Name == names.User)?.User;
        try
        {
            if (login?.TokenFile is { } tokenFile && user?.UserCredentials is { } credentials)
            {
                credentials.Token = File.ReadAllText(tokenFile).Trim();
            }

            var config = KubernetesClientConfiguration.BuildConfigFromConfigObject(
                new() { Contexts = [context], Clusters = [cluster], Users = user is null ? [] : [user] }, wanted);
            if (route?.Proxy() is { } proxy)
            {
                config.FirstMessageHandlerSetup = handler => handler.Proxy = proxy;
            }

            return (config, user?.UserCredentials);
        }
        catch (Exception error)
        {
            throw new InputException($"The context {wanted} cannot be used: {error.Message.Split('\n')[0].Trim()}");
        }
    }

    private static (K8SConfiguration File, KubeconfigExtras Extras) Load(string path)
    {
        K8SConfiguration file;
        KubeconfigExtras extras;
        try
        {
            var text = File.ReadAllText(path);
            file = KubernetesYaml.Deserialize<K8SConfiguration>(text) ?? new();
            extras = KubernetesYaml.Deserialize<KubeconfigExtras>(text) ?? new();
        }
        catch (YamlDotNet.Core.YamlException error)
        {
            // The parser's own words may quote a credential.
            throw new InputException(path, (int)error.Start.Line, "This is not valid in a kubeconfig.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{path}: {error.Message}");
        }

        foreach (var cluster in (file.Clusters ?? []).Select(each => each.ClusterEndpoint).OfType<ClusterEndpoint>())
        {
            cluster.CertificateAuthority = Beside(cluster.CertificateAuthority);
        }

        foreach (var user in (file.Users ?? []).Select(each => each.UserCredentials).OfType<UserCredentials>())
        {
            (user.ClientCertificate, user.ClientKey) = (Beside(user.ClientCertificate), Beside(user.ClientKey));
            if (user.ExternalExecution is { Command: { } command } plugin && command.Contains(Path.DirectorySeparatorChar))
            {
                plugin.Command = Beside(command);
            }
        }

        foreach (var user in (extras.Users ?? []).Select(each => each.User).OfType<KubeconfigExtras.UserFields>())
        {
            user.TokenFile = Beside(user.TokenFile);
        }

        return (file, extras);

        string? Beside(string? other) =>
            string.IsNullOrEmpty(other) ? null : Path.GetFullPath(other, Path.GetDirectoryName(Path.GetFullPath(path))!);
    }
}
