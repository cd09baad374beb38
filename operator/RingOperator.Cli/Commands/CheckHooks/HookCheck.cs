using System.Net.Sockets;
using System.Runtime.CompilerServices;
using RingOperator.Protocol.Errors;

namespace RingOperator.Cli.Commands.CheckHooks;

/// <summary>Tests an app against the rules in turn. One process stands for both sides of a move.</summary>
/// <param name="destructive">Without it, nothing is sent that could change the app.</param>
internal sealed class HookCheck(Uri origin, KeyApi api, bool destructive)
{
    /// <summary>How long a connection must stay open unused.</summary>
    public TimeSpan Idle { get; init; } = TimeSpan.FromSeconds(4.5);

    /// <summary>How long one connection may hold up another.</summary>
    public TimeSpan Wait { get; init; } = ReadingRules.InstanceTimeout;

    public async IAsyncEnumerable<RuleResult> RunAsync([EnumeratorCancellation] CancellationToken cancel)
    {
        using var hooks = new HookClient(origin, cancel);
        var reading = new ReadingRules(hooks, Idle, Wait);
        var writing = new WritingRules(hooks, api, reading).All;
        var held = new HashSet<HookRule>(ReferenceEqualityComparer.Instance);
        foreach (var rule in reading.All.Concat(writing))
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
}
