using System.Collections.Concurrent;
using Xunit.Abstractions;

namespace RingOperator.Simulation.Tests;

/// <summary>RING_SIM_SEEDS=100000 runs more seeds, and RING_SIM_SEED=17 replays one with its whole trace.</summary>
public sealed class SeededTests(ITestOutputHelper output)
{
    [Theory]
    [InlineData(HandoffDriver.Http, 1000)]
    [InlineData(HandoffDriver.External, 500)]
    public void Every_invariant_holds_under_every_seed(HandoffDriver driver, int usualSeeds)
    {
        var external = driver == HandoffDriver.External;
        if (Setting("RING_SIM_SEED") is { } only)
        {
            SeededRun.Run(only, trace: output.WriteLine, external: external);
            return;
        }

        var (seeds, failures) = (Setting("RING_SIM_SEEDS") ?? usualSeeds, new ConcurrentDictionary<int, string>());
        var (tables, lossy) = (0L, 0);
        Parallel.For(0, seeds, new() { MaxDegreeOfParallelism = Environment.ProcessorCount }, (seed, loop) =>
        {
            try
            {
                var world = SeededRun.Run(seed, external: external);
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

        output.WriteLine($"{seeds} seeds, {tables} tables; in {lossy} runs the faults destroyed some write.");
        Assert.True(
            failures.IsEmpty, string.Join('\n', failures.OrderBy(failure => failure.Key).Select(failure => failure.Value)));
    }

    [Fact]
    public void A_seed_replays_exactly()
    {
        for (var seed = 0; seed < 20; seed++)
        {
            var (first, second) = (new List<string>(), new List<string>());
            World Run(Action<string>? trace) => SeededRun.Run(seed / 2, trace: trace, external: seed % 2 == 1);
            var untraced = Run(trace: null);
            Run(first.Add);

            Assert.Equal(untraced.Scheduler.Elapsed, Run(second.Add).Scheduler.Elapsed);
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
    [InlineData(nameof(Bug.SkipRelease), "j", true)]
    [InlineData(nameof(Bug.FailOverWithoutProof), "aj", true)]
    [InlineData(nameof(Bug.StoppedClock), "aj", true)]
    [InlineData(nameof(Bug.IgnoreKubelet), "j", true)]
    public void A_planted_bug_is_caught_within_the_usual_seeds(string bug, string invariants, bool external = false)
    {
        void Run(int seed, Bug planted) => SeededRun.Run(seed, planted, external: external);
        var caught = Enumerable.Range(0, external ? 500 : 1000)
            .Select(seed => (Seed: seed, Error: Record.Exception(() => Run(seed, Enum.Parse<Bug>(bug)))))
            .FirstOrDefault(run => run.Error is not null);

        output.WriteLine($"Seed {caught.Seed}: {caught.Error?.Message}");
        Assert.Contains(Assert.IsType<InvariantException>(caught.Error).Invariant, invariants);
        Run(caught.Seed, Bug.None);
    }

    internal static int? Setting(string name) =>
        Environment.GetEnvironmentVariable(name) is { Length: > 0 } text ? int.Parse(text, null) : null;
}
