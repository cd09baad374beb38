using System.CommandLine;
using RingOperator.Cli.Cluster;
using RingOperator.Cli.Input;
using RingOperator.Cli.Invocation;
using RingOperator.Cli.Output;
using RingOperator.Cli.Snapshots;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.Lookup;

internal sealed class LookupCommand : LiveCommand
{
    private readonly Option<string> _table = new("--table")
    {
        Description = "A routing table or its ConfigMap, in place of a cluster; - for standard input.",
        HelpName = "file",
    };

    private readonly Option<string> _ring = new("--ring")
    {
        Description = "The ring to use, of those in the file or the cluster.",
        HelpName = "name",
    };

    private readonly Argument<string[]> _keys = new("KEY")
    {
        Description = "The keys, after the ring's name unless --table or --ring is given. "
            + "Put -- before any that start with a dash.",
        Arity = ArgumentArity.OneOrMore,
    };

    public LookupCommand(ProcessContext process)
        : base("lookup", "Show the slot and the owners of keys, primary first.", process, "Print a list of {key, slot, owners}.")
    {
        Add(_table);
        Add(_ring);
        Add(_keys);
    }

    protected override async Task<int> RunAsync(ParseResult parsed, CancellationToken cancel)
    {
        var (path, ring, keys) = (parsed.GetValue(_table), parsed.GetValue(_ring), parsed.GetRequiredValue(_keys));
        if (path is null && ring is null)
        {
            (ring, keys) = keys.Length > 1 ? (keys[0], keys[1..])
                : throw new InputException(
                    $"Name a ring and keys: {Process.Program} lookup RING KEY..., or give --table a file.");
        }

        var table = path is null ? await LiveTableAsync(parsed, ring!, cancel) : TableFromFile(path, ring);
        var found = Array.ConvertAll(keys, key => KeyOwners.Find(table, key));
        if (!Output.TryWrite(parsed, found, LookupJson.Default.KeyOwnersArray))
        {
            var output = parsed.InvocationConfiguration.Output;
            Terminal.WriteTable(output, ["KEY", "SLOT", "OWNERS"], numbers: 1..2, found.Select(key =>
                new[] { key.Key, $"{key.Slot}", key.Owners is [] ? "<none>" : string.Join(',', key.Owners) }));
        }

        return ExitCode.Success;
    }

    private async Task<RoutingTable> LiveTableAsync(ParseResult parsed, string ring, CancellationToken cancel)
    {
        using var cluster = Cluster.Connect(parsed, fileNamespace: null, cancel);
        return await RingSnapshot.TableAsync(cluster, await cluster.RingAsync(ring));
    }

    private RoutingTable TableFromFile(string path, string? ring)
    {
        var file = InputFile.Read(path, Process.Input);
        var table = TableFile.Read(file, ring);
        return ring is null || $"/{table.Ring}".EndsWith($"/{ring}", StringComparison.Ordinal)
            ? table
            : throw new InputException($"{file.Name}: It has no ring {ring}, only {table.Ring}.");
    }
}
