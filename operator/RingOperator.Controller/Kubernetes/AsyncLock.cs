using System.Threading.Channels;

namespace RingOperator.Controller.Kubernetes;

/// <summary>A lock for work that awaits: first come, first served.</summary>
internal sealed class AsyncLock
{
    private readonly Channel<bool> _taken = Channel.CreateBounded<bool>(1);

    public async Task HoldAsync(Func<Task> work, CancellationToken cancel)
    {
        await _taken.Writer.WriteAsync(true, cancel);
        try
        {
            await work();
        }
        finally
        {
            _taken.Reader.TryRead(out _);
        }
    }
}
