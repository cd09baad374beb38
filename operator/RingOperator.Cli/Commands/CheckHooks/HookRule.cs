using System.Text.Json.Serialization;

namespace RingOperator.Cli.Commands.CheckHooks;

/// <summary>A rule of the hooks' contract, and a test that throws a HandoffException if the app breaks it.</summary>
/// <param name="Fix">What to do if it does.</param>
/// <param name="Needs">The rules without which the test would say nothing of this one.</param>
internal sealed record HookRule(string Text, string Fix, Func<Task> Test, params HookRule[] Needs)
{
    /// <summary>Whether a ring works without it, only less well.</summary>
    public bool Optional { get; init; }
}

internal enum RuleVerdict
{
    Held,
    Warned,
    Failed,
    Skipped,
}

/// <param name="Advice">What was seen, and what to do about it.</param>
internal sealed record RuleResult(string Rule, RuleVerdict Verdict, string? Advice = null)
{
    [JsonIgnore]
    public string Label => Verdict switch
    {
        RuleVerdict.Held => "ok",
        RuleVerdict.Warned => "warn",
        RuleVerdict.Failed => "FAIL",
        _ => "skip",
    };
}
