using System.CommandLine;
using RingOperator.Cli.Invocation;
using RingOperator.Cli.Output;

namespace RingOperator.Cli.Cluster;

/// <summary>A command that can work on a cluster.</summary>
internal abstract class LiveCommand : Command
{
    protected LiveCommand(string name, string description, ProcessContext process, string output)
        : base(name, description)
    {
        (Process, Output, Cluster) = (process, new(output), new(this, process));
        Add(Output);
        SetAction(RunAsync);
    }

    public ClusterOptions Cluster { get; }

    /// <summary>Whether its arguments after a ring's name are that ring's pods.</summary>
    public virtual bool TakesPods => false;

    protected ProcessContext Process { get; }

    protected OutputOption Output { get; }

    protected abstract Task<int> RunAsync(ParseResult parsed, CancellationToken cancel);
}
