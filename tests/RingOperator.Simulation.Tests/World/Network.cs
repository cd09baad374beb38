namespace RingOperator.Simulation.Tests;

/// <summary>Nothing listens there, or it is another pod: the call surely had no effect.</summary>
internal sealed class RefusedException(string message) : Exception(message);

/// <summary>
/// Calls between sidecars. Requests and answers are delayed, lost and repeated, and a handler outlives its caller's patience.
/// </summary>
internal sealed class Network(World world)
{
    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(20);

    /// <param name="repeatable">Whether the request may arrive twice. TCP never does that to a client's request.</param>
    public async Task<T> CallAsync<T>(
        SimSidecar from, Member to, bool repeatable, Func<SimSidecar, Task<T>> handler, CancellationToken cancel)
    {
        var answer = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        using var registration = cancel.Register(() => answer.TrySetCanceled(cancel));
        void Break(string how) => answer.TrySetException(new HandoffException($"The connection to {to.Name} {how}."));
        from.Process.After(Timeout, () => Break("timed out"));
        world.Scheduler.After(world.Delay(100), Deliver);
        if (repeatable && world.Chance(world.FaultRate))
        {
            world.Scheduler.After(world.Delay(20_000), Deliver);
        }

        return await answer.Task;

        void Deliver()
        {
            if (world.Pods.Find(pod => pod.Uid == to.Uid) is not { Sidecar: { } peer, Isolated: false } || from.Pod.Isolated)
            {
                answer.TrySetException(new RefusedException($"{to.Name} cannot be reached."));
            }
            else if (world.Chance(world.FaultRate))
            {
                world.Scheduler.After(world.Delay(5000), () => Break("broke"));
            }
            else
            {
                var reset = () => Break("was reset");
                peer.Connections.Add(reset);
                peer.Process.Start(async () =>
                {
                    var reply = await AnswerAsync(peer);
                    peer.Connections.Remove(reset);
                    var lost = peer.Pod.Isolated || from.Pod.Isolated || world.Chance(world.FaultRate);
                    world.Scheduler.After(
                        world.Delay(lost || world.Chance(world.FaultRate) ? 5000 : 100), lost ? () => Break("broke") : reply);
                });
            }
        }

        async Task<Action> AnswerAsync(SimSidecar peer)
        {
            try
            {
                var result = await handler(peer);
                return () => answer.TrySetResult(result);
            }
            catch (Exception error) when (error is HandoffException or RefusedException or NotYetException)
            {
                return () => answer.TrySetException(error);
            }
        }
    }
}
