using System.CommandLine;
using System.Text.Json.Serialization;
using RingOperator.Cli.Input;
using RingOperator.Cli.Invocation;
using RingOperator.Cli.Output;

namespace RingOperator.Cli.Commands.CheckHooks;

internal sealed class CheckHooksCommand : Command
{
    private readonly Argument<string> _url = new("URL") { Description = "The app, such as http://127.0.0.1:8080." };

    private readonly Option<bool> _destructive = new("--destructive")
    {
        Description = "Also test import and drop, which DELETES ALL of the app's data. Without it the app is only read.",
    };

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
        Array.ForEach<Option>([_destructive, _path, _method, _body, _headers, _output], Add);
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

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancel)
    {
        var origin = OriginOf(parsed.GetRequiredValue(_url));
        var (path, method, body) = (parsed.GetValue(_path)!, parsed.GetValue(_method)!, parsed.GetValue(_body)!);
        var api = KeyApi.From(path, method, body, parsed.GetValue(_headers));

        // People see each rule as it is decided, since a hook that hangs takes 30 s to fail.
        var output = parsed.GetValue(_output) is null ? parsed.InvocationConfiguration.Output : TextWriter.Null;
        var results = new List<RuleResult>();
        await foreach (var result in new HookCheck(origin, api, parsed.GetValue(_destructive)).RunAsync(cancel))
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
            output.WriteLine("The app was only read. To test import and drop, start a scratch copy of it and add --destructive.");
        }

        _output.TryWrite(parsed, results, RuleJson.Default.ListRuleResult);
        return failed == 0 ? ExitCode.Success : ExitCode.NotWell;
    }
}

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, UseStringEnumConverter = true)]
[JsonSerializable(typeof(List<RuleResult>))]
internal sealed partial class RuleJson : JsonSerializerContext;
