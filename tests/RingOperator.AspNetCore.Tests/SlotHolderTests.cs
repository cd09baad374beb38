using System.Collections.Concurrent;
using Microsoft.Extensions.Logging.Abstractions;
using RingOperator.Routing;

namespace RingOperator.AspNetCore.Tests;

public sealed class SlotHolderTests
{
    private const int Slots = 32;

    /// <summary>Bursts of calls for random ranges, none of which waits for the one before it to be answered.</summary>
    [Fact]
    public async Task Calls_that_overlap_take_effect_in_order_and_no_slot_ever_has_two_runs()
    {
        var (app, random, expected) = (new Ledger(), new Random(12), new long[Slots]);
        var holder = new SlotHolder(app, new(TimeProvider.System, NullLogger.Instance), TimeProvider.System, NullLogger.Instance);
        for (var burst = 0; burst < 200; burst++)
        {
            var calls = new List<Task>();
            for (var call = 0; call < 6; call++)
            {
                var first = random.Next(Slots);
                var (slots, epoch) = (new SlotRange(first, random.Next(first, Slots)), random.Next(3));

                // A forced release refuses the acquires that are ahead of it, so only a burst's first call may be one.
                calls.Add(epoch > 0 ? holder.TryAcquireAsync(slots, epoch, default)
                    : call == 0 ? holder.ForceReleaseAsync(slots, default)
                    : holder.TryReleaseAsync(slots, default));
                expected.AsSpan(slots.First..(slots.Last + 1)).Fill(epoch);
            }

            await Task.WhenAll(calls).WaitAsync(Bench.Patience);
            Assert.Equal(expected, app.Held);
            await Bench.Eventually(() => app.Running.SequenceEqual(expected));
            Assert.Empty(app.Faults);
        }
    }

    /// <summary>Each slot's epoch, or zero.</summary>
    private sealed class Ledger : IExternalHooks
    {
        public long[] Held { get; } = new long[Slots];

        public long[] Running { get; } = new long[Slots];

        public ConcurrentQueue<string> Faults { get; } = [];

        public async Task AcquireAsync(SlotRange slots, long epoch, CancellationToken cancellationToken)
        {
            await Task.Yield();
            Change(Held, slots, from: 0, to: epoch);
        }

        public async Task RunAsync(SlotRange slots, long epoch, CancellationToken lost)
        {
            Change(Held, slots, from: epoch, to: epoch);
            Change(Running, slots, from: 0, to: epoch);
            await Task.Delay(Timeout.Infinite, lost).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await Task.Yield();
            Change(Running, slots, from: epoch, to: 0);
        }

        public async Task ReleaseAsync(SlotRange slots, long epoch, bool force, CancellationToken cancellationToken)
        {
            Change(Running, slots, from: 0, to: 0);
            await Task.Yield();
            Change(Held, slots, from: epoch, to: 0);
        }

        private void Change(long[] epochs, SlotRange slots, long from, long to)
        {
            for (var slot = slots.First; slot <= slots.Last; slot++)
            {
                if (Interlocked.Exchange(ref epochs[slot], to) is var found && found != from)
                {
                    Faults.Enqueue($"Slot {slot} is {(epochs == Held ? "held" : "run")} under {found}, and not {from}.");
                }
            }
        }
    }
}
