using System.Text.Json.Nodes;
using Microsoft.Extensions.Logging;
using RingOperator.Cli.Commands.CheckHooks;

namespace RingOperator.Cli.Tests;

/// <summary>These run alone: the rules have time limits, and busy tests would keep the app from the thread pool.</summary>
[CollectionDefinition(nameof(CheckHooksTests), DisableParallelization = true)]
[Collection(nameof(CheckHooksTests))]
public sealed class CheckHooksTests
{
    private static readonly KeyApi Api = KeyApi.From("/kv/{key}", "PUT", "{value}", null);

    [Fact]
    public async Task The_example_store_keeps_every_rule()
    {
        await using var store = KvStore.Server.Build(["--urls", "http://127.0.0.1:0"], host => host.Logging.ClearProviders());
        await store.StartAsync();

        var results = await CheckAsync(
            new(store.Urls.Single()), KeyApi.From("/kv/{key}", "put", "{\"v\": \"{value}\"}", ["X-Key: {key}"]));

        Assert.Equal(22, results.Count);
        Assert.All(results, result => Assert.Equal(new(result.Rule, RuleVerdict.Held), result));
    }

    [Theory]
    [InlineData(Fault.None, null, null)]
    [InlineData(Fault.NoInstance, "FAIL instance answers with an ID", "answered 404")]
    [InlineData(Fault.NewIdEachTime, "FAIL instance keeps its ID", "It was 1, and is now")]
    [InlineData(Fault.OneConnectionAtATime, "FAIL the server takes several connections at once", "a second connection")]
    [InlineData(Fault.ClosesIdleConnections, "FAIL the server keeps an idle connection open", "It closed one")]
    [InlineData(Fault.ExportEndsByClosing, "FAIL export answers with a body whose end is certain", "neither Content-Length nor")]
    [InlineData(Fault.NoCursor, "warn export gives a cursor", "no header Ring-Cursor")]
    [InlineData(Fault.RefusesCursor, "FAIL export takes its cursor back", "answered 404")]
    [InlineData(Fault.DropFailsWhenEmpty, "FAIL drop succeeds with nothing to delete, on a range of any size", "answered 404")]
    [InlineData(Fault.NoKeyApi, "FAIL the app's API stores the test keys", "PUT /kv/{key} answered 404")]
    [InlineData(Fault.DropMissesLastSlot, "FAIL drop deletes its slots", "slot 255 was still there")]
    [InlineData(Fault.DropDeletesAll, "FAIL drop leaves other slots alone", "slot 127 was not there")]
    [InlineData(Fault.ExportMissesLastSlot, "FAIL import restores what export sent", "slot 255 was not there")]
    [InlineData(Fault.ExportSendsAll, "FAIL export sends only its slots", "slot 127 was still there")]
    [InlineData(Fault.NoChunkedBodies, "FAIL import reads a chunked body", "slot 128 was not there")]
    [InlineData(Fault.DecodesEachChunk, "FAIL import reads text that arrives in pieces", "split within its characters")]
    [InlineData(Fault.ImportReplaces, "FAIL import adds to what is there, and may come twice", "slot 128 was not there")]
    [InlineData(Fault.ImportForgetsSlots, "FAIL imported data can move again", "after a second move")]
    [InlineData(Fault.SmallBodiesOnly, "FAIL import takes a body of 2 MiB", "answered 404")]
    [InlineData(Fault.TakesHalfABody, "FAIL import refuses a body that is cut short", "success to half of a body")]
    [InlineData(Fault.SinceSendsNothing, "FAIL export since a cursor has the later writes", "with its latest value")]
    [InlineData(Fault.SinceOmitsDeletes, "FAIL export since a cursor has the deletes", "slot 129 was still there")]
    [InlineData(Fault.NewIdAfterDrop, "FAIL instance keeps its ID through imports and drops", "It was 0")]
    public async Task Each_fault_is_named_by_its_rule_and_by_no_other(Fault fault, string? rule, string? seen)
    {
        using var app = new FaultyApp(fault);

        var results = await CheckAsync(app.Url, Api, fault);

        var found = results.FindAll(result => result.Advice is not null);
        Assert.Equal(rule is null ? [] : [rule], found.Select(result => $"{result.Label} {result.Rule}"));
        Assert.All(found, result => Assert.Contains(seen!, result.Advice));
    }

    [Fact]
    public async Task Unless_asked_it_only_reads_and_says_what_it_left_out()
    {
        using var shell = new Shell();
        using var app = new FaultyApp(Fault.ClosesIdleConnections);

        var (code, output, _) = await shell.Run($"check-hooks {app.Url.Authority}/_ring");

        Assert.Equal(["GET"], app.Methods.Distinct());
        Assert.Equal(4, code);
        Assert.Contains("\nFAIL  the server keeps an idle connection open\n      It closed one within 4.5s. Set its", output);
        Assert.Contains("\n6 held, 1 failed, 15 not checked.\nThe app was only read.", output);

        (_, output, _) = await shell.Run($"check-hooks {app.Url} --destructive -o json");

        Assert.Equal(21, JsonNode.Parse(output)!.AsArray().Count(result => (string?)result!["verdict"] == "Held"));
    }

    [Theory]
    [InlineData("https://127.0.0.1:1", "is not an address like")]
    [InlineData("http://127.0.0.1:1/api", "is not an address like")]
    [InlineData("http://127.0.0.1:1 --path /kv", "must have {key} in it")]
    public async Task A_faulty_command_line_is_refused(string arguments, string message)
    {
        using var shell = new Shell();

        Assert.Contains(message, await shell.Refusal($"check-hooks {arguments}"));
    }

    /// <summary>A wait that must run out is short, and one that must not is long.</summary>
    private static async Task<List<RuleResult>> CheckAsync(Uri url, KeyApi api, Fault fault = Fault.None) =>
        await new HookCheck(url, api, destructive: true)
        {
            Idle = TimeSpan.FromMilliseconds(fault == Fault.ClosesIdleConnections ? 60_000 : 10),
            Wait = TimeSpan.FromMilliseconds(fault == Fault.OneConnectionAtATime ? 100 : 60_000),
        }.RunAsync(default).ToListAsync();
}
