using System.Collections.Concurrent;
using Xunit.Abstractions;

namespace RingOperator.Simulation.Tests;

/// <summary>RING_SIM_SEEDS=100000 runs more seeds, and RING_SIM_SEED=17 replays one with its whole trace.</summary>
public sealed class SeededTests(ITestOutputHelper output)
{
    [Fact]
    public void Every_invariant_holds_under_every_seed()
    {
        if (Setting("RING_SIM_SEED") is { } only)
        {
            SeededRun.Run(only, trace: output.WriteLine);
            return;
        }

        var (seeds, failures) = (Setting("RING_SIM_SEEDS") ?? 1000, new ConcurrentDictionary<int, string>());
        var (tables, lossy) = (0L, 0);
        Parallel.For(0, seeds, new() { MaxDegreeOfParallelism = Environment.ProcessorCount }, (seed, loop) =>
        {
            try
            {
                var world = SeededRun.Run(seed);
                Interlocked.Add(ref tables, world.Api.Table!.Generation);
                Interlocked.Add(ref lossy, Math.Sign(world.Invariants.LostSlots));
            }
            catch (Exception error)
            {
                failures[seed] = $"RING_SIM_SEED={seed}: {(error is InvariantException ? error.Message : error)}";
                if (failures.Count >= 3)
                {
                    loop.Stop();
                }
            }
        });

        output.WriteLine($"{seeds} seeds, {tables} tables; in {lossy} runs the faults destroyed every copy of some slot.");
        Assert.True(
            failures.IsEmpty, string.Join('\n', failures.OrderBy(failure => failure.Key).Select(failure => failure.Value)));
    }

    [Fact]
    public void A_seed_replays_exactly()
    {
        for (var seed = 0; seed < 10; seed++)
        {
            var (first, second) = (new List<string>(), new List<string>());
            var untraced = SeededRun.Run(seed);
            SeededRun.Run(seed, trace: first.Add);

            Assert.Equal(untraced.Scheduler.Elapsed, SeededRun.Run(seed, trace: second.Add).Scheduler.Elapsed);
            Assert.Equal(first, second);
        }
    }

    [Theory]
    [InlineData(nameof(Bug.DropBeforeCommit), "c")]
    [InlineData(nameof(Bug.ServeAfterRestart), "abi")]
    [InlineData(nameof(Bug.FailOverWithoutProof), "abi")]
    [InlineData(nameof(Bug.StoppedClock), "abi")]
    [InlineData(nameof(Bug.GrantBeforeDrained), "h")]
    [InlineData(nameof(Bug.GrantDuringRepair), "h")]
    [InlineData(nameof(Bug.SkipDropBeforeImport), "i")]
    public void A_planted_bug_is_caught_within_the_usual_seeds(string bug, string invariants)
    {
        var caught = Enumerable.Range(0, 1000)
            .Select(seed => (Seed: seed, Error: Record.Exception(() => SeededRun.Run(seed, Enum.Parse<Bug>(bug)))))
            .FirstOrDefault(run => run.Error is not null);

        output.WriteLine($"Seed {caught.Seed}: {caught.Error?.Message}");
        Assert.Contains(Assert.IsType<InvariantException>(caught.Error).Invariant, invariants);
        SeededRun.Run(caught.Seed);
    }

    internal static int? Setting(string name) =>
        Environment.GetEnvironmentVariable(name) is { Length: > 0 } text ? int.Parse(text, null) : null;
}
