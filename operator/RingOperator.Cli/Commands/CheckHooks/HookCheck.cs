using System.Net.Sockets;
using System.Runtime.CompilerServices;
using RingOperator.Protocol.Errors;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.CheckHooks;

/// <summary>Tests an app against the rules in turn. Under Http, one process stands for both sides of a move.</summary>
/// <param name="destructive">Without it, nothing is sent that could change the app.</param>
internal sealed class HookCheck(Uri origin, KeyApi api, bool destructive)
{
    /// <summary>How long a connection must stay open unused.</summary>
    public TimeSpan Idle { get; init; } = TimeSpan.FromSeconds(4.5);

    /// <summary>How long one connection may hold up another.</summary>
    public TimeSpan Wait { get; init; } = ServerRules.InstanceTimeout;

    /// <summary>Null tests the hooks of the driver Http.</summary>
    public ExternalTrial? External { get; init; }

    /// <summary>Whether the app should have the load hook.</summary>
    public bool HasLoadHook { get; init; }

    public async IAsyncEnumerable<RuleResult> RunAsync([EnumeratorCancellation] CancellationToken cancel)
    {
        using var hooks = new HookClient(origin, cancel);
        using var second = External?.Second is { } other ? new HookClient(other, cancel) : null;
        var server = new ServerRules(hooks, Idle, Wait);
        var (reading, writing) = External is { } trial ? ForExternal(hooks, second, server, trial) : ForHttp(hooks, server);
        HookRule[] rules = [.. server.All, .. reading, .. HasLoadHook ? [LoadRule(hooks, server)] : Array.Empty<HookRule>()];
        var held = new HashSet<HookRule>(ReferenceEqualityComparer.Instance);
        foreach (var rule in rules.Concat(writing))
        {
            var result = rule.Needs.All(held.Contains) && (destructive || !writing.Contains(rule))
                ? await TryAsync(rule)
                : new(rule.Text, RuleVerdict.Skipped);
            if (result.Verdict == RuleVerdict.Held)
            {
                held.Add(rule);
            }

            yield return result;
        }
    }

    private static HookRule LoadRule(HookClient hooks, ServerRules server) => new(
        "load answers with a figure for each range",
        "Have GET /_ring/load answer with a JSON list of {first, last, load}, which may be empty.",
        async () => (await hooks.LoadAsync()).Spread(KeySlot.MaxSlots, vnodes: 1),
        server.Several);

    private static async Task<RuleResult> TryAsync(HookRule rule)
    {
        try
        {
            await rule.Test();
            return new(rule.Text, RuleVerdict.Held);
        }
        catch (NotSupportedException reason)
        {
            return new(rule.Text, RuleVerdict.Skipped, reason.Message);
        }
        catch (Exception error) when (error is HandoffException or IOException or SocketException)
        {
            var verdict = rule.Optional ? RuleVerdict.Warned : RuleVerdict.Failed;
            return new(rule.Text, verdict, $"{error.Message.TrimEnd('.')}. {rule.Fix}");
        }
    }

    private (HookRule[] Reading, HookRule[] Writing) ForHttp(HookClient hooks, ServerRules server)
    {
        var reading = new ReadingRules(hooks, server);
        return (reading.All, new WritingRules(hooks, api, server, reading).All);
    }

    private (HookRule[] Reading, HookRule[] Writing) ForExternal(
        HookClient hooks, HookClient? second, ServerRules server, ExternalTrial trial)
    {
        var holding = new HoldingRules(new(hooks, api, trial), server);
        var saving = new SavingRules(new(hooks, api, trial), second is null ? null : new(second, api, trial), trial, holding);
        return ([], [.. holding.All, .. saving.All]);
    }
}
