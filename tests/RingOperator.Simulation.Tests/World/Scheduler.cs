namespace RingOperator.Simulation.Tests;

/// <summary>Simulated time. Everything that happens is an event in this queue, run on one thread in a fixed order.</summary>
internal sealed class Scheduler
{
    private static readonly DateTimeOffset Start = new(2030, 1, 1, 0, 0, 0, TimeSpan.Zero);

    private readonly PriorityQueue<Action, (TimeSpan At, long Order)> _events = new();
    private readonly int _thread = Environment.CurrentManagedThreadId;
    private long _order;
    private Exception? _failure;

    public TimeSpan Elapsed { get; private set; }

    public DateTimeOffset Now => Start + Elapsed;

    public void After(TimeSpan delay, Action action)
    {
        if (Environment.CurrentManagedThreadId != _thread)
        {
            Fail(new InvalidOperationException("The code under test left the simulation's thread, so runs would not replay."));
            return;
        }

        _events.Enqueue(action, (Elapsed + delay, _order++));
    }

    /// <summary>Ends the run after this event, out of reach of any catch in the code under test.</summary>
    public void Fail(Exception failure) => _failure ??= failure;

    public void Step()
    {
        _events.TryDequeue(out var action, out var when);
        Elapsed = when.At;
        action!();
        if (_failure is not null)
        {
            System.Runtime.ExceptionServices.ExceptionDispatchInfo.Throw(_failure);
        }
    }
}

/// <summary>A process: its tasks run as events, stand still while it is paused, and never run again once it is killed.</summary>
internal sealed class Process : SynchronizationContext
{
    private readonly Scheduler _scheduler;
    private TimeSpan _pausedUntil;

    /// <param name="clockRate">How fast its monotonic clock runs.</param>
    public Process(Scheduler scheduler, double clockRate = 1) => (_scheduler, Time) = (scheduler, new Clock(this, clockRate));

    public TimeProvider Time { get; }

    public bool Alive { get; private set; } = true;

    public bool Paused => _pausedUntil > _scheduler.Elapsed;

    public void Kill() => Alive = false;

    public void Pause(TimeSpan time) =>
        _pausedUntil = _scheduler.Elapsed + time > _pausedUntil ? _scheduler.Elapsed + time : _pausedUntil;

    public void Start(Func<Task> work) => After(TimeSpan.Zero, () => _ = GuardAsync(work));

    public Task SleepAsync(TimeSpan time, CancellationToken cancel = default) => Task.Delay(time, Time, cancel);

    public override void Post(SendOrPostCallback d, object? state) => After(TimeSpan.Zero, () => d(state));

    public void After(TimeSpan delay, Action action) => _scheduler.After(delay, () =>
    {
        if (Alive && Paused)
        {
            After(_pausedUntil - _scheduler.Elapsed, action);
        }
        else if (Alive)
        {
            var outer = Current;
            SetSynchronizationContext(this);
            action();
            SetSynchronizationContext(outer);
        }
    });

    private async Task GuardAsync(Func<Task> work)
    {
        try
        {
            await work();
        }
        catch (Exception error)
        {
            _scheduler.Fail(error);
        }
    }

    private sealed class Clock(Process process, double rate) : TimeProvider
    {
        public override long TimestampFrequency => TimeSpan.TicksPerSecond;

        public override long GetTimestamp() => (long)(process._scheduler.Elapsed.Ticks * rate);

        public override DateTimeOffset GetUtcNow() => process._scheduler.Now;

        public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
        {
            var timer = new OneShot { Fire = () => callback(state) };
            process.After(dueTime, () => timer.Fire?.Invoke());
            return timer;
        }
    }

    private sealed class OneShot : ITimer
    {
        public Action? Fire { get; set; }

        public bool Change(TimeSpan dueTime, TimeSpan period) => throw new NotSupportedException();

        public void Dispose() => Fire = null;

        public ValueTask DisposeAsync()
        {
            Dispose();
            return default;
        }
    }
}
