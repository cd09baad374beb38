using System.Text.Json;
using RingOperator.Routing.Reports;

namespace RingOperator.Injection;

/// <summary>A pod that is to be a member of a ring. It reads as it was given, whatever edits are made for it.</summary>
internal sealed class MemberPod
{
    /// <summary>On a member's pod: the name of its ring.</summary>
    public const string RingLabel = SidecarApi.RingLabel;

    private readonly PodField _root;

    /// <param name="json">A pod, or a workload's template for one.</param>
    public MemberPod(JsonElement json)
    {
        _root = new([], json);
        Sidecar = AllContainers.FirstOrDefault(container => container.IsRingSidecar);
    }

    public PodField Metadata => _root["metadata"];

    public PodField Spec => _root["spec"];

    /// <summary>The sidecar that the pod already has.</summary>
    public PodContainer? Sidecar { get; }

    public IEnumerable<PodContainer> AllContainers => ContainersIn("containers").Concat(ContainersIn("initContainers"));

    /// <summary>The containers that are the user's own, less those that only run first.</summary>
    public IEnumerable<PodContainer> OwnContainers => ContainersIn("containers").Where(container => !IsSidecar(container));

    /// <summary>The service account, if the pod names one.</summary>
    public string? Account => new[] { Spec["serviceAccountName"].Text, Spec["serviceAccount"].Text }
        .FirstOrDefault(name => !string.IsNullOrEmpty(name));

    private IEnumerable<PodContainer> ContainersIn(string list) => Spec[list].Items.Select(item => new PodContainer(item));

    private bool IsSidecar(PodContainer container) => Sidecar?.Source.Path.SequenceEqual(container.Source.Path) == true;
}
