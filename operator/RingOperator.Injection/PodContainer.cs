namespace RingOperator.Injection;

/// <summary>A container or an init container.</summary>
internal sealed record PodContainer(PodField Source)
{
    public string Name => Source["name"].Text ?? throw Source.Error("This container has no name.");

    public IEnumerable<PodField> TcpPorts => Source["ports"].Items.Where(port => port["protocol"].Text is null or "TCP");

    public PodField PreStop => Source["lifecycle"]["preStop"];

    public bool HasPreStop => PreStop.Fields.Any();

    public bool IsNativeSidecar => Source["restartPolicy"].Text == "Always";

    /// <summary>A member's sidecar has an app. One that only routes is known by its image.</summary>
    public bool IsRingSidecar => Flag("--ring").Any() && (Flag("--app").Any() || HasSidecarImage);

    private bool HasSidecarImage => Source["image"].Text?.Contains("ring-sidecar", StringComparison.Ordinal) == true;

    public PodField this[string name] => Source[name];

    /// <summary>A flag's values among the arguments, written as <c>--flag=value</c> or as two.</summary>
    public IEnumerable<string> Flag(string flag)
    {
        var args = Source["command"].Texts.Concat(Source["args"].Texts).ToList();
        return args.Select((arg, index) => arg == flag ? args.ElementAtOrDefault(index + 1)
            : arg?.StartsWith($"{flag}=", StringComparison.Ordinal) == true ? arg[(flag.Length + 1)..]
            : null).OfType<string>();
    }
}
