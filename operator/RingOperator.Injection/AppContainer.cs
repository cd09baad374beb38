namespace RingOperator.Injection;

/// <summary>The container that serves the app's API and its hooks, and the ports at which it does.</summary>
/// <param name="Assumption">What to tell the user, if the port was worked out.</param>
internal sealed record AppContainer(PodContainer Container, int Port, int? Http2Port, Remark? Assumption = null)
{
    private const int UsualPort = 8080;
    private const string DefaultContainer = "kubectl.kubernetes.io/default-container";

    public string Name => Container.Name;

    /// <param name="targets">Where the TCP ports of the pod's Services lead.</param>
    /// <exception cref="InjectionException">Several containers or ports could be the app's.</exception>
    public static AppContainer Choose(MemberPod pod, IReadOnlyList<TargetPort> targets, MemberSettings settings)
    {
        var port = settings.AppPort ?? PortInSidecar(pod, "--app");
        var http2Port = settings.Http2Port ?? PortInSidecar(pod, "--app-http2");
        var container = ChooseContainer(pod, port, targets, settings);
        if (port is { } given)
        {
            return new(container, given, http2Port);
        }

        var (chosen, reason) = ChoosePort(container, http2Port, targets, settings.Names);
        var choice = $"The app is container {container.Name}, on port {chosen}{reason}";
        return new(container, chosen, http2Port, Remark.Assumed(choice, settings.Names.AppPort));
    }

    /// <summary>Whether a port is one that the sidecar proxies.</summary>
    public bool ServesAt(TargetPort target) =>
        (target.Number ?? Container.TcpPorts.FirstOrDefault(target.RefersTo)?["containerPort"].Number) is { } port
        && (port == Port || port == Http2Port);

    private static PodContainer ChooseContainer(
        MemberPod pod, int? port, IReadOnlyList<TargetPort> targets, MemberSettings settings)
    {
        var containers = pod.OwnContainers.ToList();
        var names = string.Join(", ", containers.Select(each => each.Name));
        var matches = settings.Container is { } name
            ? containers.FindAll(each => each.Name == name)
            : Narrow(
                containers,
                each => each.TcpPorts.Any(declared => declared["containerPort"].Number == port),
                each => each.Name == pod.Metadata["annotations"][DefaultContainer].Text,
                each => each.TcpPorts.Any(declared => IsTarget(declared, targets)),
                each => each.TcpPorts.Any(IsNamedHttp),
                each => each.TcpPorts.Any());
        return matches switch
        {
            [] => throw pod.Spec["containers"].Error($"There is no container {settings.Container}, only {names}."),
            [var only] => only,

            // Once the sidecar is there, all containers are treated alike.
            [var first, ..] when pod.Sidecar is not null => first,
            _ => throw pod.Spec["containers"].Error(
                $"The app could be any of {names}. Choose one with {settings.Names.Container}."),
        };
    }

    /// <summary>The reason is empty for a port that the container declares, and otherwise starts with a space.</summary>
    private static (int Port, string Reason) ChoosePort(
        PodContainer container, int? http2Port, IReadOnlyList<TargetPort> targets, SettingNames names)
    {
        var declared = Narrow(
            [.. container.TcpPorts.Where(port => port["containerPort"].Number != http2Port)],
            port => IsTarget(port, targets),
            IsNamedHttp);
        var (numbers, reason) = declared is []
            ? (targets.Select(target => target.Number), " as its Service says")
            : (declared.Select(port => port["containerPort"].Number), "");
        return numbers.OfType<int>().Where(number => number != http2Port).Distinct().ToList() switch
        {
            [] => (UsualPort, " by a guess, as the manifests name no port"),
            [var only] => (only, reason),
            var several => throw container["ports"].Error(
                $"The app's port could be any of {string.Join(", ", several)}. Choose one with {names.AppPort}."),
        };
    }

    private static bool IsTarget(PodField port, IReadOnlyList<TargetPort> targets) =>
        targets.Any(target => target.RefersTo(port));

    private static bool IsNamedHttp(PodField port) => port["name"].Text == "http";

    private static int? PortInSidecar(MemberPod pod, string flag) =>
        Uri.TryCreate(pod.Sidecar?.Flag(flag).LastOrDefault(), UriKind.Absolute, out var url) ? url.Port : null;

    /// <summary>Applies each sign in turn, unless it would leave nothing.</summary>
    private static List<T> Narrow<T>(List<T> candidates, params Predicate<T>[] signs) =>
        signs.Aggregate(candidates, (left, sign) => left.FindAll(sign) is [_, ..] fewer ? fewer : left);
}
