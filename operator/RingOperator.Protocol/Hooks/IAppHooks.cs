using RingOperator.Routing;

namespace RingOperator.Protocol.Hooks;

/// <summary>The app's hooks, as docs/hooks.md describes them. A call that names an instance fails on any other.</summary>
internal interface IAppHooks
{
    Task<string> InstanceAsync(CancellationToken cancel);

    Task<Export> ExportAsync(string instance, SlotRange slots, string? since, CancellationToken cancel);

    Task ImportAsync(string instance, SlotRange slots, Export export, CancellationToken cancel);

    Task DropAsync(string instance, SlotRange slots, CancellationToken cancel);
}

/// <summary>An app's data on its way. Reading it fails if it is cut short.</summary>
/// <param name="Cursor">Asks the app later for what has changed since; null if it cannot tell.</param>
internal sealed record Export(Stream Body, string? Cursor, long? Length = null) : IDisposable
{
    public void Dispose() => Body.Dispose();
}
