namespace RingOperator.Cli.Invocation;

internal static class ExitCode
{
    public const int Success = 0;

    /// <summary>A faulty command line, file or kubeconfig, or a ring or pod that does not exist.</summary>
    public const int BadInput = 1;

    public const int Unexpected = 2;

    /// <summary>There is no cluster, it cannot be reached, it refused, or it lacks the CRD.</summary>
    public const int ClusterFailed = 3;

    /// <summary>The command worked, and the ring is not as it should be: a finding, or a wait that ran out.</summary>
    public const int NotWell = 4;

    public const int Interrupted = 130;
}
