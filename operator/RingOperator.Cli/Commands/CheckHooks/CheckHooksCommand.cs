using System.CommandLine;
using System.Text.Json.Serialization;
using RingOperator.Cli.Input;
using RingOperator.Cli.Invocation;
using RingOperator.Cli.Output;
using RingOperator.Planning.Spec;
using RingOperator.Routing;
using RingOperator.Routing.Durations;

namespace RingOperator.Cli.Commands.CheckHooks;

internal sealed class CheckHooksCommand : Command
{
    private readonly Argument<string> _url = new("URL") { Description = "The app, such as http://127.0.0.1:8080." };

    private readonly Option<bool> _destructive = new("--destructive")
    {
        Description = "Also test import and drop, which DELETES ALL of the app's data; or acquire and release, which start its "
            + "work and fence other pods out. Without it the app is only read.",
    };

    private readonly Option<HandoffDriver> _driver = new("--driver")
    {
        Description = "Whose hooks the app has.",
        DefaultValueFactory = _ => HandoffDriver.Http,
    };

    private readonly Option<bool> _load = new("--load") { Description = "Also test the load hook, for the signal App." };

    private readonly Option<string> _second = new("--second")
    {
        Description = "For External: another process of the app on the same storage, to move slots to.",
        HelpName = "url",
    };

    private readonly DurationOption _maxWait = new(
        "--max-wait", $"For External: how long release may answer 409, if not {GoDuration.Format(HandoffSpec.DefaultMaxWait)}.");

    private readonly Option<string> _path = Template("--path", "Where a test key is written, read and deleted.", "/kv/{key}");
    private readonly Option<string> _method = Template("--method", "The method that writes a test key.", "PUT");
    private readonly Option<string> _body = Template("--body", "That write's body. A GET must give {value} back.", "{value}");

    private readonly Option<string[]> _headers = new("--header", "-H")
    {
        Description = "A header for the test keys' requests, such as 'X-Key: {key}'. Repeat it for more.",
        HelpName = "header",
    };

    private readonly OutputOption _output = new("Print a list of {rule, verdict, advice}.");

    public CheckHooksCommand()
        : base("check-hooks", "Test an app's handoff hooks against the contract. It needs no cluster.")
    {
        Add(_url);
        _driver.AcceptOnlyFromAmong(nameof(HandoffDriver.Http), nameof(HandoffDriver.External));
        Array.ForEach<Option>([_driver, _destructive, _load, _path, _method, _body, _headers, _second, _maxWait, _output], Add);
        SetAction(RunAsync);
    }

    private static Option<string> Template(string name, string description, string fallback) =>
        new(name) { Description = description, HelpName = name[2..], DefaultValueFactory = _ => fallback };

    /// <summary>The app's origin, which may be given without its scheme or with the hooks' folder.</summary>
    private static Uri OriginOf(string text) =>
        Uri.TryCreate(text.Contains("://", StringComparison.Ordinal) ? text : $"http://{text}", UriKind.Absolute, out var url)
        && url is { Scheme: "http", UserInfo: "", PathAndQuery: "/" or "/_ring" or "/_ring/" }
            ? new(url, "/")
            : throw new InputException($"'{text}' is not an address like http://127.0.0.1:8080. The sidecar calls the hooks over "
                + "plain HTTP, under /_ring at the root.");

    private static bool IsGiven(ParseResult parsed, Option option) => parsed.GetResult(option) is { Implicit: false };

    /// <summary>Null under the driver Http.</summary>
    private ExternalTrial? TrialOf(ParseResult parsed)
    {
        if (parsed.GetValue(_driver) != HandoffDriver.External)
        {
            return Array.Find<Option>([_second, _maxWait], option => IsGiven(parsed, option)) is { } stray
                ? throw new InputException($"{stray.Name} needs --driver External.")
                : null;
        }

        var trial = new ExternalTrial
        {
            MaxWait = parsed.GetValue(_maxWait) ?? HandoffSpec.DefaultMaxWait,
            HasKeys = Array.Exists<Option>([_path, _method, _body, _headers], option => IsGiven(parsed, option)),
            Second = parsed.GetValue(_second) is { } second ? OriginOf(second) : null,
        };
        return trial is { Second: not null, HasKeys: false }
            ? throw new InputException("--second needs --path: only a key that is written and read shows what a move kept.")
            : trial;
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancel)
    {
        var origin = OriginOf(parsed.GetRequiredValue(_url));
        var (path, method, body) = (parsed.GetValue(_path)!, parsed.GetValue(_method)!, parsed.GetValue(_body)!);
        var api = KeyApi.From(path, method, body, parsed.GetValue(_headers));
        var check = new HookCheck(origin, api, parsed.GetValue(_destructive))
        {
            External = TrialOf(parsed),
            HasLoadHook = parsed.GetValue(_load),
        };

        // People see each rule as it is decided, since a hook that hangs takes 30 s to fail.
        var output = parsed.GetValue(_output) is null ? parsed.InvocationConfiguration.Output : TextWriter.Null;
        var results = new List<RuleResult>();
        await foreach (var result in check.RunAsync(cancel))
        {
            results.Add(result);
            output.WriteLine($"{result.Label,-4}  {result.Rule}");
            if (result.Advice is { } advice)
            {
                output.WriteLine($"      {Terminal.Printable(advice)}");
            }
        }

        int Count(params RuleVerdict[] verdicts) => results.Count(result => verdicts.Contains(result.Verdict));
        var (failed, skipped) = (Count(RuleVerdict.Failed), Count(RuleVerdict.Skipped));
        output.WriteLine();
        output.WriteLine($"{Count(RuleVerdict.Held, RuleVerdict.Warned)} held, {failed} failed, {skipped} not checked.");
        if (!parsed.GetValue(_destructive))
        {
            var untested = check.External is null ? "import and drop" : "acquire and release";
            output.WriteLine($"The app was only read. To test {untested}, start a scratch copy of it and add --destructive.");
        }

        _output.TryWrite(parsed, results, RuleJson.Default.ListRuleResult);
        return failed == 0 ? ExitCode.Success : ExitCode.NotWell;
    }
}

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, UseStringEnumConverter = true)]
[JsonSerializable(typeof(List<RuleResult>))]
internal sealed partial class RuleJson : JsonSerializerContext;
