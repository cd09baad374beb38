using System.Diagnostics;
using System.Globalization;
using System.Text.Json;

namespace RingOperator.Sidecar.Tests.Transparency;

/// <summary>Stock clients and servers of Node, Python and .NET make the same calls straight and through two sidecars.</summary>
public sealed class StockTests : IDisposable
{
    private static readonly Call[] Plan =
    [
        new("plain", "GET", "/a%2Fb/c?d=%20+e"),
        new("repeated", "GET")
        {
            Headers = [["x-a", "2"], ["x-a", "1"]],
            AnswerHeaders = [["Set-Cookie", "b=1"], ["Set-Cookie", "a=2"]],
        },
        new("odd values", "GET")
        {
            Headers = [["x-empty", ""], ["x-name", "café"], ["cookie", "b=1; a=2"]],
            AnswerHeaders = [["X-Empty", ""], ["X-Name", "café"], ["Strict-Transport-Security", "max-age=1"]],
        },
        new("head", "HEAD"),
        new("no content", "DELETE") { Status = 204, AnswerBytes = 0 },
        new("not modified", "GET") { Status = 304, AnswerBytes = 0, AnswerHeaders = [["ETag", "\"a\""]] },
        new("redirect", "POST") { Bytes = 0, Status = 303, AnswerHeaders = [["Location", "/b"]] },
        new("typed without a body", "GET") { Headers = [["content-type", "a/b"]] },
        new("large", "PUT") { Bytes = 1_000_003, AnswerBytes = 1_000_003 },
        new("streamed", "POST") { Bytes = 200_003, Streamed = true, AnswerBytes = 200_003 },
        new("trailers", "POST") { Bytes = 5, Streamed = true, Trailers = true },
        new("invited", "PUT") { Bytes = 5000, Expects = true },
        new("refused", "PUT") { Bytes = 5000, Expects = true, Refused = true, Status = 403 },
        new("after a refusal", "GET"),
        new("hints", "GET") { Hints = true },
    ];

    /// <summary>What HTTP/2 changes beyond that: in which call, under which name in docs/http.md, and how.</summary>
    private static readonly (string Call, string Difference, string Change)[] OverHttp2 =
    [
        ("repeated", "Repeated headers", "- app: x-a: 2"),
        ("repeated", "Repeated headers", "- app: x-a: 1"),
        ("repeated", "Repeated headers", "+ app: x-a: 2, 1"),
        ("typed without a body", "A length of zero", "+ app: content-length: 0"),
        ("trailers", "A request's trailers", "- app: trailer x-sum: 2"),
        ("hints", "Interim answers", "- client: 103"),
        ("hints", "Interim answers", "- client: :status: 103"),
        ("hints", "Interim answers", "- client: link: </a.css>; rel=preload"),
    ];

    private readonly string _planFile = Path.GetTempFileName();
    private readonly List<Process> _processes = [];

    public StockTests() => File.WriteAllText(_planFile, JsonSerializer.Serialize(Plan, JsonSerializerOptions.Web));

    internal static IEnumerable<string> AllowedDifferences => OverHttp2.Select(each => each.Difference);

    [StockTheory]
    [InlineData("node")]
    [InlineData("python")]
    [InlineData("dotnet")]
    public async Task Each_client_and_this_server_notice_nothing(string server)
    {
        await using var kestrel = server == "dotnet" ? await DotnetStock.ServeAsync(Plan) : null;
        var port = kestrel is null ? await ServeAsync(server) : new Uri(kestrel.Urls.Single()).Port;
        await using var hops = await TwoHops.StartAsync(port);

        foreach (var client in new[] { "node", "python", "dotnet" })
        {
            Assert.Equal(client, string.Join('\n', [client, .. await ChangesAsync(client, port, hops.Port)]));
        }
    }

    [StockTheory]
    [InlineData("node-http2")]
    public async Task Over_HTTP2_they_notice_only_what_is_listed(string both)
    {
        var port = await ServeAsync(both);
        await using var hops = await TwoHops.StartAsync(port, options => options with { AppHttp2 = options.App });

        var changes = await ChangesAsync(both, port, hops.Port);

        Assert.Equal(string.Join('\n', OverHttp2.Select(each => $"{each.Call}: {each.Change}")), string.Join('\n', changes));
    }

    public void Dispose()
    {
        foreach (var process in _processes)
        {
            process.Kill(entireProcessTree: true);
            process.Dispose();
        }

        File.Delete(_planFile);
    }

    private async Task<List<string>> ChangesAsync(string client, int appPort, int ringPort)
    {
        var (straight, through) = (await CallAsync(client, appPort), await CallAsync(client, ringPort));
        Assert.Equal((Plan.Length, Plan.Length), (straight.Count, through.Count));
        return
        [
            .. Plan.SelectMany((call, index) => Differences
                .Between(straight[index].SelectMany(seen => seen.Messages()), through[index].SelectMany(seen => seen.Messages()))
                .Select(change => $"{call.Name}: {change}")),
        ];
    }

    private async Task<int> ServeAsync(string server) =>
        int.Parse((await Start(server, "server").ReadLineAsync().WaitAsync(Bench.Patience))!, CultureInfo.InvariantCulture);

    /// <summary>For each call, the answers that the client received.</summary>
    private async Task<List<Seen[]>> CallAsync(string client, int port) => client == "dotnet"
        ? await DotnetStock.CallAsync(Plan, port)
        : [.. (await Start(client, "client", $"{port}").ReadToEndAsync().WaitAsync(Bench.Patience))
            .Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Select(line => JsonSerializer.Deserialize<Seen[]>(line, JsonSerializerOptions.Web)!)];

    private StreamReader Start(string stock, string role, params string[] more)
    {
        var script = Path.Combine(AppContext.BaseDirectory, "Transparency", "Stock", role);
        ProcessStartInfo start = stock == "python"
            ? new("python3", [$"{script}.py", _planFile, .. more])
            : new("node", [$"{script}.mjs", _planFile, stock == "node" ? "http" : "http2", .. more]);
        start.RedirectStandardOutput = true;
        _processes.Add(Process.Start(start)!);
        return _processes[^1].StandardOutput;
    }
}

internal sealed class StockTheoryAttribute : TheoryAttribute
{
    public override string? Skip => IsInstalled("node") && IsInstalled("python3") ? null : "It needs node and python3.";

    private static bool IsInstalled(string program) => (Environment.GetEnvironmentVariable("PATH") ?? "")
        .Split(Path.PathSeparator).Any(folder => File.Exists(Path.Combine(folder, program)));
}
