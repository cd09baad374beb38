using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Cli.Diagnosis;

/// <summary>All that is wrong with how a ring is set up, whether or not it shows yet.</summary>
internal static class SetupChecks
{
    public static async Task<List<Problem>> RunAsync(RingSnapshot ring)
    {
        if (ring is not { Ring.Spec: { } spec, Workload: not null })
        {
            return [];
        }

        var layout = new PodLayout(ring.WorkloadJson.At("spec", "template", "spec"));
        var asked = await Task.WhenAll(
            AccessChecks.RunAsync(ring, layout),
            AutoscalerChecks.RunAsync(ring, spec),
            ServiceChecks.RunAsync(ring, spec, layout),
            new GuardChecks(ring, spec).RunAsync());
        return
        [
            .. new TemplateChecks(ring, spec, layout).Run(), .. new GraceChecks(ring, spec, layout).Run(),
            .. CapacityChecks.Run(ring, spec), .. FailoverChecks.Run(ring, spec), .. asked.SelectMany(problems => problems),
        ];
    }
}
