using RingOperator.Cli.Snapshots;
using RingOperator.Planning.Spec;

namespace RingOperator.Cli.Diagnosis;

/// <summary>Checks what becomes of a dead node's slots under the driver External, where no replica stands ready.</summary>
internal static class FailoverChecks
{
    public static IEnumerable<Problem> Run(RingSnapshot ring, RingSpec spec)
    {
        var useLeases = $"Set spec.failover.policy to Lease, with {ring.Hints.Kubectl($"edit shardring {ring.Key.Name}")}.";
        return !spec.StateIsExternal ? [] : spec.Failover.Policy switch
        {
            FailoverPolicy.Timeout =>
            [
                Problem.Warning("FailoverUnfenced",
                    "Under failover.policy Timeout a pod that is only cut off goes on working on slots that another has "
                    + "acquired, so only the app's own check of epochs keeps the two apart.",
                    useLeases),
            ],
            FailoverPolicy.Fenced =>
            [
                new(Severity.Note, "FailoverByHand",
                    "Under failover.policy Fenced nobody works on a dead node's slots until its pods are known to be gone, "
                    + "which may take a person.",
                    useLeases),
            ],
            _ when ring.Workload!.Workload.Replicas == 1 =>
            [
                new(Severity.Note, "NoWitness",
                    "The ring's only member has no other to witness its lease, so the death of its node may take a person.",
                    "Keep two or more pods, on different nodes."),
            ],
            _ => [],
        };
    }
}
