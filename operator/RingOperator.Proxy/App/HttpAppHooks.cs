using RingOperator.Protocol.Hooks;
using RingOperator.Protocol.Telemetry;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Settings;
using RingOperator.Proxy.Transport;
using RingOperator.Routing;

namespace RingOperator.Proxy.App;

/// <summary>The app's hooks, on its loopback port.</summary>
internal sealed class HttpAppHooks(AppPool app, ProxyOptions options, MemberMetrics metrics) : IAppHooks, ITenureHooks
{
    public Task<string> InstanceAsync(CancellationToken cancel) => app.InstanceAsync(cancel);

    public Task<Export> ExportAsync(string instance, SlotRange slots, string? since, CancellationToken cancel) =>
        Call(instance, HttpMethod.Get, "export", slots, since is null ? "" : $"&since={Uri.EscapeDataString(since)}")
            .OpenAsync(cancel);

    public async Task ImportAsync(string instance, SlotRange slots, Export export, CancellationToken cancel) =>
        metrics.Imported(await Call(instance, HttpMethod.Post, "import", slots).UploadAsync(export, cancel));

    public Task DropAsync(string instance, SlotRange slots, CancellationToken cancel) =>
        Call(instance, HttpMethod.Post, "drop", slots).ReadAsync(cancel);

    public Task AcquireAsync(string instance, SlotRange slots, long epoch, CancellationToken cancel) =>
        Call(instance, HttpMethod.Post, "acquire", slots, $"&epoch={epoch}").ReadAsync(cancel);

    public Task<TimeSpan?> ReleaseAsync(string instance, SlotRange slots, bool force, CancellationToken cancel) =>
        Call(instance, HttpMethod.Post, "release", slots, force ? "&force=true" : "").AskAsync(cancel);

    private HandoffCall Call(string instance, HttpMethod method, string hook, SlotRange slots, string more = "") => new(
        $"The app's {hook} hook",
        app.ClientFor(instance),
        new(method, $"{app.Origin}/{RequestTarget.HookFolder}/{hook}?first={slots.First}&last={slots.Last}{more}"),
        options.HookTimeout);
}
