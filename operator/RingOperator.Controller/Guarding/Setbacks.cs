using System.Runtime.ExceptionServices;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Decisions;

namespace RingOperator.Controller.Guarding;

/// <summary>The failed writes of one step that must not stop its commits and failovers. They are dealt with at its end.</summary>
internal sealed class Setbacks
{
    private ExceptionDispatchInfo? _failure;

    /// <summary>The first write that will go on failing until someone acts.</summary>
    public Finding? Refusal { get; private set; }

    /// <summary>Returns whether the write succeeded.</summary>
    public async Task<bool> TryAsync(Func<Task> write)
    {
        try
        {
            await write();
            return true;
        }
        catch (ApiException refusal) when (refusal.IsRefusal)
        {
            Refusal ??= new("RequestRefused", refusal.Message);
        }
        catch (ApiException failure)
        {
            _failure ??= ExceptionDispatchInfo.Capture(failure);
        }

        return false;
    }

    /// <exception cref="ApiException">The first conflict or passing failure, so that the step is taken again.</exception>
    public void ThrowIfAnyMayPass() => _failure?.Throw();
}
