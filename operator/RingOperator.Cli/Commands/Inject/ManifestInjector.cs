using RingOperator.Cli.Commands.Inject.Editing;
using RingOperator.Cli.Input;
using RingOperator.Injection;
using RingOperator.Planning.Spec;

namespace RingOperator.Cli.Commands.Inject;

/// <summary>Puts one workload on a ring. Each step adds only what is missing, so a second run changes nothing.</summary>
internal static class ManifestInjector
{
    /// <summary>Returns the edited manifests.</summary>
    /// <param name="remarks">Is given what there is to say beside them.</param>
    public static string Run(List<InputFile> inputs, InjectOptions options, List<Remark> remarks)
    {
        var files = inputs.ConvertAll(input => new ManifestText(input, change => remarks.Add(Remark.Changed(change))));
        var workload = AppWorkload.Choose(inputs[0].Name, [.. files.SelectMany(file => file.Objects)], options.Workload);
        try
        {
            PutOnRing(workload, options, remarks);
        }
        catch (InjectionException error)
        {
            throw workload.Template.At(error.Path).Error(error.Message);
        }

        workload.Source.File.WrapInList();
        return ManifestText.Join(files);
    }

    private static void PutOnRing(AppWorkload workload, InjectOptions options, List<Remark> remarks)
    {
        var app = AppContainer.Choose(workload.Pod, ServiceRoutes.Targets(workload), options);
        if (app.Assumption is { } assumption)
        {
            remarks.Add(assumption);
        }

        var ring = RingManifest.For(workload, app, options, remarks);
        var context = ContextOf(workload, app, ring);
        TemplateEditor.Apply(MemberRules.PatchFor(workload.Pod, app, context, options), workload.Template, remarks);
        if (!options.TakesNoRequests(context))
        {
            ServiceRoutes.LeadToSidecar(workload, app, remarks);
        }

        if (ring.Scaling == Scaling.Managed)
        {
            Autoscalers.AimAtRing(workload, ring.Name, remarks);
            ring.TakeReplicas(workload, remarks);
        }

        if (workload.Pod.Sidecar is null)
        {
            remarks.AddRange([.. PodWarnings.For(workload.Pod, app), .. WorkloadWarnings.For(workload, ring.Driver)]);
        }

        foreach (var yaml in TableAccess.Ensure(workload, ring.Name, remarks).Concat(ring.Missing(workload)))
        {
            workload.Source.File.AddBeside(workload.Source, yaml);
            var added = YamlWriter.Parse(yaml);
            remarks.Add(Remark.Added($"{added["kind"]!.Text} {added["metadata"]!["name"]!.Text}"));
        }
    }

    private static PodContext ContextOf(AppWorkload workload, AppContainer app, RingManifest ring) => new(ring.Name, ring.Driver)
    {
        DataVolume = ring.Claim,
        TopologyKey = workload.Ring?["spec"]["placement"]["topologyKey"].Text,
        AccountMountsToken = workload.Account?[PodAccount.Automount].Flag,
        HasClients = ServiceRoutes.Targets(workload).Exists(app.ServesAt),
        MaxWait = ring.MaxWait,
    };
}
