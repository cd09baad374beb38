using System.Collections.Concurrent;
using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;
using RingOperator.Routing;

namespace RingOperator.AspNetCore.Tests;

/// <summary>An app under the driver External that notes each call, with the test in its sidecar's place.</summary>
internal sealed class ExternalApp : IExternalHooks, IAsyncDisposable
{
    private readonly ConcurrentQueue<string> _calls = [];

    public WebApplication Host { get; private set; } = null!;

    public HttpClient Client { get; } = new(new SocketsHttpHandler { UseProxy = false }) { Timeout = Bench.Patience };

    public FakeTimeProvider Time { get; } = new();

    public SlotJobs Jobs => Host.Services.GetRequiredService<SlotJobs>();

    /// <summary>Runs in each call once it is noted, such as <c>run 0-9@1</c> or, at its loss, <c>stop 0-9@1</c>.</summary>
    public Func<string, Task> During { get; set; } = _ => Task.CompletedTask;

    public IEnumerable<SlotLoad>? Load { get; set; }

    public static async Task<ExternalApp> StartAsync()
    {
        var app = new ExternalApp();
        app.Host = await TestApp.StartAsync(
            services => services.AddSingleton<TimeProvider>(app.Time).AddSingleton(app).AddExternalHooks<ExternalApp>(),
            host => host.MapExternalHooks());
        app.Client.BaseAddress = new($"{app.Host.Url()}/_ring/");
        return app;
    }

    public async Task<HttpStatusCode> PostAsync(string hook, CancellationToken cancel = default)
    {
        using var response = await Client.PostAsync(hook, null, cancel);
        return response.StatusCode;
    }

    public Task<HttpStatusCode> AcquireAsync(int first, int last, long epoch) =>
        PostAsync($"acquire?first={first}&last={last}&epoch={epoch}");

    public Task<HttpStatusCode> ReleaseAsync(int first, int last, bool force = false) =>
        PostAsync($"release?first={first}&last={last}{(force ? "&force=true" : "")}");

    /// <summary>Acquires slots that are new to the app, and waits until it works on them.</summary>
    public async Task HoldAsync(int first, int last, long epoch)
    {
        Assert.Equal(HttpStatusCode.OK, await AcquireAsync(first, last, epoch));
        await ExpectAsync($"acquire {first}-{last}@{epoch}", $"run {first}-{last}@{epoch}");
    }

    /// <summary>Takes the calls since the last time, which must be just these, in any order.</summary>
    public async Task ExpectAsync(params string[] calls)
    {
        await Bench.Eventually(() => _calls.Count >= calls.Length);
        var made = new List<string>();
        while (_calls.TryDequeue(out var call))
        {
            made.Add(call);
        }

        Assert.Equal(calls.Order(), made.Order());
    }

    /// <summary>Makes the calls that start with a text wait until the result is set.</summary>
    public TaskCompletionSource Block(string start)
    {
        var gate = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        During = call => call.StartsWith(start, StringComparison.Ordinal) ? gate.Task : Task.CompletedTask;
        return gate;
    }

    public void Fail(string start) => During = call =>
        call.StartsWith(start, StringComparison.Ordinal) ? throw new IOException("The database is away.") : Task.CompletedTask;

    public void Mend() => During = _ => Task.CompletedTask;

    /// <summary>Starts a job that runs until the result is set or it is cancelled.</summary>
    public async Task<TaskCompletionSource> StartJobAsync(int slot, long epoch)
    {
        var done = new TaskCompletionSource();
        Assert.True(Jobs.TryStart(slot, async (given, lost) =>
        {
            await NoteAsync($"job {slot}@{given}");
            await done.Task.WaitAsync(lost).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await NoteAsync($"{(lost.IsCancellationRequested ? "cut" : "done")} {slot}");
        }));
        await ExpectAsync($"job {slot}@{epoch}");
        return done;
    }

    public bool TakesJob(int slot) => Jobs.TryStart(slot, (_, _) => Task.CompletedTask);

    Task IExternalHooks.AcquireAsync(SlotRange slots, long epoch, CancellationToken cancellationToken) =>
        NoteAsync($"acquire {slots}@{epoch}");

    async Task IExternalHooks.RunAsync(SlotRange slots, long epoch, CancellationToken lost)
    {
        await NoteAsync($"run {slots}@{epoch}");
        try
        {
            await Task.Delay(Timeout.Infinite, lost);
        }
        finally
        {
            await NoteAsync($"stop {slots}@{epoch}");
        }
    }

    Task IExternalHooks.ReleaseAsync(SlotRange slots, long epoch, bool force, CancellationToken cancellationToken) =>
        NoteAsync($"{(force ? "force" : "release")} {slots}@{epoch}");

    IEnumerable<SlotLoad>? IExternalHooks.GetLoad() => Load;

    public async ValueTask DisposeAsync()
    {
        Client.Dispose();
        await Host.DisposeAsync();
    }

    private Task NoteAsync(string call)
    {
        var during = During;
        _calls.Enqueue(call);
        return during(call);
    }
}
