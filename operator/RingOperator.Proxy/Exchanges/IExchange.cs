using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Exchanges;

/// <summary>
/// A request and its answer, between this sidecar and the next server. The request's body goes out while the answer comes in.
/// Dispose of its <see cref="Watchdog"/> first; disposing of the exchange then waits until it has let go of the client's request.
/// </summary>
internal interface IExchange : IAnswerBody, IAsyncDisposable
{
    /// <summary>The answer's head. After an interim one, call again.</summary>
    ValueTask<AnswerHead> ReadHeadAsync();

    /// <summary>Once the answer is whole: waits for the rest of the request to go out, while the server takes it.</summary>
    Task FinishAsync();
}
