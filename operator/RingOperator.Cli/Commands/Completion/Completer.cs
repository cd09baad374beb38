using System.CommandLine;
using System.CommandLine.Completions;
using System.CommandLine.Parsing;
using RingOperator.Cli.Cluster;
using RingOperator.Cli.Input;
using RingOperator.Cli.Invocation;
using RingOperator.Cli.Output;
using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Cli.Commands.Completion;

/// <summary>Lists what a line's last word could become, one to a line. Given none, shells offer files.</summary>
internal static class Completer
{
    /// <summary>The first argument by which a shell asks.</summary>
    public const string Request = "__complete";

    private static readonly ApiKind Namespace = new("v1", "Namespace", "namespaces");
    private static readonly TimeSpan TimeLimit = TimeSpan.FromSeconds(5);

    public static async Task WriteAsync(
        Command root, string[] words, TextWriter output, TimeProvider time, CancellationToken cancel)
    {
        var (before, last) = words is [.. var rest, var word] ? (rest, word.Trim()) : ([], "");
        var prefix = "";
        if (last.StartsWith('-') && last.Split('=', 2) is [var name, var value])
        {
            (before, prefix, last) = ([.. before, name], $"{name}=", value);
        }

        using var timeout = new CancellationTokenSource(TimeLimit, time);
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancel, timeout.Token);
        try
        {
            var choices = await ChoicesAsync(root, before, last, deadline.Token);
            foreach (var choice in choices.Where(choice => choice.StartsWith(last, StringComparison.Ordinal)).Distinct())
            {
                await output.WriteLineAsync(prefix + Terminal.Printable(choice));
            }
        }
        catch (Exception error)
            when (error is ClusterException or InputException or OperationCanceledException or InvalidOperationException)
        {
            // A half-typed line or an absent cluster has no completions. Running the command will say why.
        }
    }

    private static async Task<IEnumerable<string>> ChoicesAsync(
        Command root, string[] before, string last, CancellationToken cancel)
    {
        var parsed = CommandLines.Parse(root, before, ClusterOptions.Names);
        var command = parsed.CommandResult.Command;
        var awaited = command.Options.FirstOrDefault(option =>
            option.Arity.MinimumNumberOfValues > 0 && before is [.., var word] && NamesOf(option).Contains(word));
        if (awaited is not null)
        {
            return await ValuesAsync(CommandLines.Parse(root, before[..^1], ClusterOptions.Names), awaited, cancel);
        }

        if (last.StartsWith('-'))
        {
            return command.Options.SelectMany(NamesOf).Append("--help")
                .Where(name => name.StartsWith("--", StringComparison.Ordinal));
        }

        var given = parsed.CommandResult.Children.OfType<ArgumentResult>().SelectMany(argument => argument.Tokens).ToList();
        if (command is not LiveCommand live)
        {
            return command.Subcommands.Select(each => each.Name).Concat(given is [] ? command.Arguments.SelectMany(Listed) : []);
        }

        using var cluster = live.Cluster.Connect(parsed, fileNamespace: null, cancel);
        return given is [] ? (await cluster.RingsAsync(cluster.Namespace)).Select(ring => ring.Meta.Key.Name)
            : live.TakesPods ? await PodsAsync(cluster, given[0].Value)
            : [];
    }

    private static async Task<IEnumerable<string>> ValuesAsync(ParseResult parsed, Option option, CancellationToken cancel)
    {
        if (parsed.CommandResult.Command is not LiveCommand { Cluster: var options }
            || option.Name is not ("--context" or "--namespace"))
        {
            return Listed(option);
        }

        if (option == options.Context)
        {
            return options.KubeconfigFor(parsed).Contexts;
        }

        using var cluster = options.Connect(parsed, fileNamespace: null, cancel);
        return (await cluster.ListAsync(Namespace, "") ?? []).Select(json => ObjectMeta.KeyOf(json).Name);
    }

    private static async Task<IEnumerable<string>> PodsAsync(ClusterClient cluster, string ring) =>
        (await RingSnapshot.ReadAsync(cluster, await cluster.RingAsync(ring))).Pods?.Keys.AsEnumerable() ?? [];

    private static IEnumerable<string> NamesOf(Option option) => option.Aliases.Prepend(option.Name);

    private static IEnumerable<string> Listed(Symbol symbol) =>
        symbol.GetCompletions(CompletionContext.Empty).Select(item => item.Label);
}
