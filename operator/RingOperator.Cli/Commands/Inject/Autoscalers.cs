using RingOperator.Cli.Output;
using RingOperator.Controller.Kubernetes;
using RingOperator.Injection;

namespace RingOperator.Cli.Commands.Inject;

/// <summary>The workload's autoscalers. One that went on scaling it directly would remove pods that still hold data.</summary>
internal static class Autoscalers
{
    public static void AimAtRing(AppWorkload workload, string ring, List<Remark> remarks)
    {
        foreach (var autoscaler in workload.Others("HorizontalPodAutoscaler").Concat(workload.Others("ScaledObject")))
        {
            var target = autoscaler["spec"]["scaleTargetRef"];
            if (!workload.IsNamedBy(target))
            {
                continue;
            }

            target["apiVersion"].Set(ShardRingApi.ApiVersion);
            target["kind"].Set(ShardRingApi.Kind);
            if (target["name"].Text != ring)
            {
                target["name"].Set(YamlOutput.Quote(ring));
            }

            remarks.Add(Remark.Changed($"{autoscaler.Title} scales ShardRing {ring} in place of {workload.Source.Title}."));
        }
    }
}
