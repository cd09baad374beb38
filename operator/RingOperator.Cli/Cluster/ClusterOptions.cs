using System.CommandLine;
using System.Text.RegularExpressions;
using RingOperator.Cli.Input;
using RingOperator.Cli.Invocation;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Cli.Cluster;

/// <summary>kubectl's options for choosing a cluster, a user and a namespace.</summary>
internal sealed partial class ClusterOptions
{
    public static readonly string[] Names = ["-n", "--namespace", "--context", "--kubeconfig", "--as"];

    private readonly ProcessContext _process;
    private readonly Option<string> _kubeconfig = Text("--kubeconfig", "file", "In place of KUBECONFIG and ~/.kube/config.");
    private readonly Option<string> _as = Text("--as", "user", "The user to impersonate.");

    public ClusterOptions(Command command, ProcessContext process)
    {
        _process = process;
        Array.ForEach<Option>([Namespace, Context, _kubeconfig, _as], command.Add);
    }

    public Option<string> Namespace { get; } = Text("--namespace", "name", "In place of the context's namespace.", "-n");

    public Option<string> Context { get; } = Text("--context", "name", "In place of the kubeconfig's current context.");

    public Kubeconfig KubeconfigFor(ParseResult parsed) => new(parsed.GetValue(_kubeconfig), _process.Variable);

    /// <param name="fileNamespace">The namespace that a manifest gives.</param>
    public ClusterClient Connect(ParseResult parsed, string? fileNamespace, CancellationToken cancel)
    {
        var given = parsed.GetValue(Namespace) is { Length: > 0 } name ? name : null;
        if (given is not null && fileNamespace is not null && given != fileNamespace)
        {
            throw new InputException($"The file's ring is in the namespace {fileNamespace}, and -n says {given}.");
        }

        var inPod = _process.Variable("KUBERNETES_SERVICE_HOST") is not null;
        var context = parsed.GetValue(Context);
        var (config, user) = KubeconfigFor(parsed).Open(context is "" ? null : context, inPod);
        var space = given ?? fileNamespace ?? (string.IsNullOrEmpty(config.Namespace) ? "default" : config.Namespace);
        if (!NamespaceName.IsMatch(space))
        {
            throw new InputException($"'{space}' cannot be the name of a namespace.");
        }

        var flags = new[] { Context, _kubeconfig, _as }.Where(option => parsed.GetValue(option) is not null)
            .Select(option => $" {option.Name} {Hints.Quote(parsed.GetValue(option)!)}");
        var identity = parsed.GetValue(_as) is { } other
            ? new Identity(other, [])
            : new Identity(user?.Impersonate, user?.ImpersonateGroups ?? []);
        return new(new ApiClient(config, identity), config.Host, new(_process.Program, space, string.Concat(flags)), cancel);
    }

    private static Option<string> Text(string name, string value, string description, params string[] aliases) =>
        new(name, aliases) { Description = description, HelpName = value };

    [GeneratedRegex(@"^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?\z")]
    private static partial Regex NamespaceName { get; }

    /// <summary>Tells the API server who asks, so that its audit log and field managers do not name the operator.</summary>
    private sealed class Identity(string? user, IEnumerable<string> groups) : DelegatingHandler
    {
        protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
        {
            request.Headers.UserAgent.Clear();
            request.Headers.UserAgent.ParseAdd("ringctl");
            if (!string.IsNullOrEmpty(user))
            {
                request.Headers.Add("Impersonate-User", user);
                request.Headers.Add("Impersonate-Group", groups);
            }

            return base.SendAsync(request, cancellationToken);
        }
    }
}
