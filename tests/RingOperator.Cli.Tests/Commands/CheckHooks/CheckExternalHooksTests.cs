using System.Collections.Concurrent;
using RingOperator.Cli.Commands.CheckHooks;
using static RingOperator.Cli.Tests.HolderFault;

namespace RingOperator.Cli.Tests;

[Collection(nameof(CheckHooksTests))]
public sealed class CheckExternalHooksTests
{
    private readonly ConcurrentDictionary<string, (long, string)> _database = [];

    [Theory]
    [InlineData(None)]
    [InlineData(SaysNotYetOnce)]
    public async Task A_sound_app_keeps_every_rule_and_is_left_holding_nothing(HolderFault habit)
    {
        await using var app = await new FaultyHolder(habit, _database).StartAsync();
        await using var second = await new FaultyHolder(habit, _database).StartAsync();

        var results = await CheckAsync(app, second, habit);

        Assert.Equal(22, results.Count);
        Assert.All(results, result => Assert.Equal(new(result.Rule, RuleVerdict.Held), result));
        Assert.Equal((0, 0), (app.SlotsHeld, second.SlotsHeld));
    }

    [Theory]
    [InlineData(LoadIsAnObject, "FAIL load answers with a figure for each range", "is not a list")]
    [InlineData(UnheldIsNotFound, "FAIL release succeeds for slots that the app does not hold", "answered 404")]
    [InlineData(UnheldIsBusy, "FAIL release succeeds for slots that the app does not hold", "answered 409")]
    [InlineData(NoAcquire, "FAIL acquire succeeds", "answered 404")]
    [InlineData(RefusesSecondAcquire, "FAIL acquire may come twice", "answered 500")]
    [InlineData(AlwaysBusy, "FAIL release succeeds, at once or after 409", "still answered 409 after 300ms")]
    [InlineData(FailsSecondRelease, "FAIL release may come twice", "answered 500")]
    [InlineData(WantsHigherEpoch, "FAIL acquire takes slots back under the same epoch", "answered 500")]
    [InlineData(ReleasesWholeRangesOnly, "FAIL release takes part of a range, or several", "answered 500")]
    [InlineData(RefusesOverlap, "FAIL acquire takes a range that is partly held", "answered 500")]
    [InlineData(RefusesForce, "FAIL release takes force=true", "answered 400")]
    [InlineData(IgnoresForce, "warn a forced release does not wait for work", "answered 409")]
    [InlineData(OneCallAtATime, "FAIL calls for different slots may come at once", "answered 500")]
    [InlineData(NewIdAfterRelease, "FAIL instance keeps its ID through acquire and release", "and is now")]
    [InlineData(NoKeyApi, "FAIL the app's API serves the slots that it has acquired", "PUT /kv/{key} answered 404")]
    [InlineData(NeverSaves, "FAIL a write outlives a release and an acquire", "slot 1152 was not there")]
    [InlineData(NeverSavesOrForgets, "FAIL release saves for the next process", "not there at the second process")]
    [InlineData(SavesWholeRangesOnly, "FAIL release saves for the next process", "in halves")]
    [InlineData(SameIdEverywhere, "FAIL release saves for the next process", "Both processes have the instance app")]
    [InlineData(NeverForgets, "FAIL slots that come back are loaded afresh", "with the second process's value")]
    [InlineData(NoFence, "warn a save under an old epoch is refused", "with the new holder's value")]
    public async Task Each_fault_is_named_by_its_rule_and_by_no_other(HolderFault fault, string rule, string seen)
    {
        await using var app = await new FaultyHolder(fault, _database).StartAsync();
        await using var second = await new FaultyHolder(fault, _database).StartAsync();

        var found = Assert.Single(await CheckAsync(app, second, fault), result => result.Advice is not null);

        Assert.Equal(rule, $"{found.Label} {found.Rule}");
        Assert.Contains(seen, found.Advice);
    }

    [Fact]
    public async Task Unless_asked_it_only_reads_and_a_worker_passes_without_an_API()
    {
        using var shell = new Shell();
        await using var worker = await new FaultyHolder(NoKeyApi, _database).StartAsync();

        var read = await shell.Output($"check-hooks {worker.Url} --driver External --load");

        Assert.Equal(["GET"], worker.Methods.Distinct());
        Assert.Contains("5 held, 0 failed, 17 not checked.\nThe app was only read. To test acquire and release,", read);

        var whole = await shell.Output($"check-hooks {worker.Url} --driver External --destructive");

        Assert.Contains("If the app has an API for its keys, name it with --path.", whole);
        Assert.EndsWith("16 held, 0 failed, 5 not checked.", whole);
    }

    [Theory]
    [InlineData("--second 127.0.0.1:2", "--second needs --driver External")]
    [InlineData("--max-wait 5m", "--max-wait needs --driver External")]
    [InlineData("--driver External --second 127.0.0.1:2", "--second needs --path")]
    [InlineData("--driver External --path /{key} --second https://127.0.0.1:2", "is not an address like")]
    [InlineData("--driver None", "External")]
    public async Task A_faulty_command_line_is_refused(string arguments, string message)
    {
        using var shell = new Shell();

        Assert.Contains(message, await shell.Refusal($"check-hooks 127.0.0.1:1 {arguments}"));
    }

    /// <summary>The epochs lie in the past, so that none waits for the clock.</summary>
    private static async Task<List<RuleResult>> CheckAsync(FaultyHolder app, FaultyHolder second, HolderFault fault) =>
        await new HookCheck(app.Url, KeyApi.From("/kv/{key}", "PUT", "{value}", null), destructive: true)
        {
            Idle = TimeSpan.FromMilliseconds(10),
            Wait = TimeSpan.FromMinutes(1),
            HasLoadHook = true,
            External = new()
            {
                MaxWait = TimeSpan.FromMilliseconds(fault == AlwaysBusy ? 300 : 60_000),
                HasKeys = true,
                Second = second.Url,
                Epoch = 200_000_000,
            },
        }.RunAsync(default).ToListAsync();
}
