using System.CommandLine;
using System.Net;
using System.Text.RegularExpressions;
using k8s;
using k8s.Exceptions;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using RingOperator.Controller.Admission;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Controller.Hosting;

/// <summary>The operator's command line.</summary>
internal sealed partial class ControllerCommand : RootCommand
{
    private readonly Option<string[]> _namespaces = new("--namespace")
    {
        Description = "A namespace whose rings to run; repeat it for more. Without it, all.",
    };

    private readonly Option<bool> _noNodes = new("--no-nodes")
    {
        Description = "Read no nodes, so that Roles are enough. Only a pod's own label then gives its zone.",
    };

    private readonly Option<string?> _leaseNamespace = new("--lease-namespace")
    {
        Description = "The namespace of the Lease that elects the leader. Default: POD_NAMESPACE, else the kubeconfig's.",
    };

    private readonly Option<string> _leaseName = new("--lease-name")
    {
        Description = "The name of that Lease.",
        DefaultValueFactory = _ => ShardRingApi.DefaultLeaseName,
    };

    private readonly Option<string?> _identity = new("--identity")
    {
        Description = "This operator's name in the Lease. Default: POD_NAME, else the host name.",
    };

    private readonly Option<ushort> _port = new("--port")
    {
        Description = "The port for /healthz, /readyz and /metrics.",
        DefaultValueFactory = _ => ControllerOptions.DefaultPort,
    };

    private readonly Option<ushort?> _pagePort = new("--page-port")
    {
        Description = "A port on 127.0.0.1 for the read-only page that draws the rings. Without it, there is no page.",
    };

    private readonly Option<string?> _webhook = new("--webhook")
    {
        Description = "The ValidatingWebhookConfiguration that leads here. Without it, evictions and rollouts wait for no ring.",
    };

    private readonly Option<ushort> _webhookPort = new("--webhook-port")
    {
        Description = "The port for that webhook.",
        DefaultValueFactory = _ => WebhookOptions.DefaultPort,
    };

    private readonly Option<FileInfo> _kubeconfig = new("--kubeconfig")
    {
        Description = "The cluster to run against. Default: KUBECONFIG, else the pod's service account, else ~/.kube/config.",
    };

    private readonly Option<LogLevel> _logLevel = new("--log-level")
    {
        Description = "The least severe messages to log.",
        DefaultValueFactory = _ => LogLevel.Information,
    };

    public ControllerCommand()
        : base("Runs the ShardRings of a Kubernetes cluster.")
    {
        foreach (var option in new Option[] { _namespaces, _leaseNamespace })
        {
            option.Validators.Add(result =>
            {
                if (result.Tokens.FirstOrDefault(token => !NamespaceName().IsMatch(token.Value)) is { } bad)
                {
                    result.AddError($"{option.Name} is '{bad.Value}', which cannot be the name of a namespace.");
                }
            });
        }

        _pagePort.Validators.Add(result =>
        {
            if (result.Tokens is [{ Value: var port }] && ushort.TryParse(port, out var number) && number == 0)
            {
                result.AddError($"{_pagePort.Name} is '{port}', which is no port. For no page, leave the flag out.");
            }
        });
        _kubeconfig.AcceptExistingOnly();
        Array.ForEach<Option>(
            [
                _namespaces, _noNodes, _leaseNamespace, _leaseName, _identity, _port, _pagePort, _webhook, _webhookPort,
                _kubeconfig, _logLevel,
            ],
            Options.Add);
        SetAction(RunAsync);
    }

    /// <exception cref="KubeConfigException">No cluster is configured, or its configuration cannot be read.</exception>
    public ControllerOptions OptionsFrom(ParseResult line)
    {
        var cluster = LoadCluster(line.GetValue(_kubeconfig)?.FullName ?? Variable("KUBECONFIG"));
        return new(cluster, NonEmpty(line.GetValue(_identity)) ?? Variable("POD_NAME") ?? Dns.GetHostName())
        {
            Namespaces = line.GetValue(_namespaces) ?? [],
            WatchNodes = !line.GetValue(_noNodes),
            Lease = new(
                line.GetValue(_leaseNamespace) ?? Variable("POD_NAMESPACE") ?? NonEmpty(cluster.Namespace) ?? "default",
                line.GetRequiredValue(_leaseName)),
            Port = line.GetValue(_port),
            PagePort = line.GetValue(_pagePort),
            Webhook = NonEmpty(line.GetValue(_webhook)) is { } name ? new(name) { Port = line.GetValue(_webhookPort) } : null,
            LogLevel = line.GetValue(_logLevel),
        };
    }

    private static string? NonEmpty(string? text) => string.IsNullOrEmpty(text) ? null : text;

    private static string? Variable(string name) => NonEmpty(Environment.GetEnvironmentVariable(name));

    private static KubernetesClientConfiguration LoadCluster(string? file)
    {
        try
        {
            return file is null && KubernetesClientConfiguration.IsInCluster()
                ? KubernetesClientConfiguration.InClusterConfig()
                : KubernetesClientConfiguration.BuildConfigFromConfigFile(file);
        }
        catch (Exception error)
        {
            throw new KubeConfigException(
                $"The cluster's configuration cannot be read: {error.Message} See --kubeconfig.", error);
        }
    }

    [GeneratedRegex("^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$")]
    private static partial Regex NamespaceName();

    private async Task<int> RunAsync(ParseResult line, CancellationToken stop)
    {
        try
        {
            await using var app = ControllerHost.Build(OptionsFrom(line));
            var service = app.Services.GetServices<IHostedService>().OfType<ControllerService>().Single();
            await app.RunAsync(stop);
            return service.ExecuteTask?.IsFaulted == true ? 1 : 0;
        }
        catch (Exception error) when (error is KubeConfigException or IOException)
        {
            await line.InvocationConfiguration.Error.WriteLineAsync(error.Message);
            return 1;
        }
    }
}
