using RingOperator.Protocol.Errors;
using RingOperator.Proxy.Load;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Transport;
using RingOperator.Routing.Durations;

namespace RingOperator.Proxy.App;

/// <summary>The app's hook <c>GET /_ring/load</c>. Whatever it answers costs bounded time and memory.</summary>
internal sealed class LoadHook(AppPool app)
{
    /// <summary>Enough for a range for each slot of the largest ring.</summary>
    public const int MaxBytes = 4 << 20;

    private const string Name = "The app's load hook";

    /// <summary>For the whole answer.</summary>
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(5);

    /// <exception cref="HandoffException">There was no answer, or it was not a list of loads.</exception>
    public async Task<AppLoad> AskAsync(CancellationToken cancel)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        deadline.CancelAfter(Timeout);
        try
        {
            return await ReadAsync(deadline.Token);
        }
        catch (Exception) when (deadline.IsCancellationRequested)
        {
            cancel.ThrowIfCancellationRequested();
            throw new HandoffException($"{Name} took more than {GoDuration.Format(Timeout)}.");
        }
    }

    private async Task<AppLoad> ReadAsync(CancellationToken cancel)
    {
        using var request = new HttpRequestMessage(HttpMethod.Get, $"{app.Origin}/{RequestTarget.HookFolder}/load");
        using var answer = await new HandoffCall(Name, app.ClientFor(instance: null), request, Timeout).OpenAsync(cancel);
        using var json = new MemoryStream();
        var chunk = new byte[16 << 10];
        while (json.Length <= MaxBytes && await answer.Body.ReadAsync(chunk, cancel) is > 0 and var count)
        {
            json.Write(chunk, 0, count);
        }

        return json.Length <= MaxBytes
            ? AppLoad.Parse(json.GetBuffer().AsSpan(0, (int)json.Length))
            : throw new HandoffException($"{Name} answered with more than {MaxBytes >> 20} MiB. Report fewer, wider ranges.");
    }
}
