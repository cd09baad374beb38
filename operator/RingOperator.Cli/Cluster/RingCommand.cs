using System.CommandLine;
using RingOperator.Cli.Input;
using RingOperator.Cli.Invocation;
using RingOperator.Controller.Observing;

namespace RingOperator.Cli.Cluster;

/// <summary>A command for the ring that an argument or a manifest names.</summary>
internal abstract class RingCommand : LiveCommand
{
    private readonly Argument<string?> _ring = new("RING") { Description = "The ShardRing.", Arity = ArgumentArity.ZeroOrOne };

    private readonly Option<string> _file = new("--filename", "-f")
    {
        Description = "Manifests whose ShardRing names the ring; - for standard input.",
        HelpName = "file",
    };

    private readonly Option<bool> _everywhere = new("--all-namespaces", "-A") { Description = "The rings of all namespaces." };
    private readonly bool _many;

    /// <param name="many">With no ring named, it works on all.</param>
    protected RingCommand(string name, string description, ProcessContext process, string output, bool many)
        : base(name, description, process, output)
    {
        _many = many;
        Add(_ring);
        Add(_file);
        if (many)
        {
            _ring.Description = "The ShardRing. Without it, all in the namespace.";
            Add(_everywhere);
        }
    }

    protected sealed override async Task<int> RunAsync(ParseResult parsed, CancellationToken cancel)
    {
        var (name, everywhere) = (parsed.GetValue(_ring), parsed.GetValue(_everywhere));
        var manifest = parsed.GetValue(_file) is { } path ? RingFile.Read(InputFile.Read(path, Process.Input), name) : null;
        name = manifest?.Name ?? name;
        if (name is null && !_many)
        {
            throw new InputException($"Name the ring: {Process.Program} {Name} RING.");
        }

        if (name is not null && everywhere)
        {
            throw new InputException("A ring is named within its namespace: give -n in place of -A.");
        }

        using var cluster = Cluster.Connect(parsed, manifest?.WrittenNamespace, cancel);
        return await RunAsync(parsed, cluster, new(cluster, name, everywhere));
    }

    protected abstract Task<int> RunAsync(ParseResult parsed, ClusterClient cluster, RingChoice choice);
}

/// <param name="Name">Null for all rings.</param>
internal sealed record RingChoice(ClusterClient Cluster, string? Name, bool Everywhere)
{
    public string NoneFound => Everywhere ? "There are no rings."
        : $"There are no rings in the namespace {Cluster.Namespace}. -A looks in all.";

    public async Task<List<RingView>> ReadAsync() =>
        Name is null ? await Cluster.RingsAsync(Everywhere ? "" : Cluster.Namespace) : [await Cluster.RingAsync(Name)];
}
