using RingOperator.Proxy.Keys;
using RingOperator.Routing;
using RingOperator.Sidecar.Hosting;

namespace RingOperator.Sidecar.Tests.Transparency;

/// <summary>Two sidecars before an app that has no hooks. The first forwards, and the second owns every slot.</summary>
internal sealed record TwoHops(Bench Bench, BenchPod Entry, BenchPod Owner) : IAsyncDisposable
{
    public int Port => Entry.Ports.Proxy;

    public static async Task<TwoHops> StartAsync(
        int appPort, Func<SidecarOptions, SidecarOptions>? adjust = null, TimeProvider? time = null)
    {
        // A sidecar without a state folder asks its app nothing.
        var bench = new Bench { Time = time ?? TimeProvider.System };
        var file = Path.Combine(bench.Folder.FullName, "not-a-folder");
        await File.WriteAllTextAsync(file, "");
        SidecarOptions Adjust(SidecarOptions options) => (adjust ?? (same => same))(options with
        {
            App = new($"http://127.0.0.1:{appPort}"),
            StateDir = file,
            Keys = [KeySource.Parse("client-address")],
        });
        var hops = new TwoHops(bench, await bench.AddAsync(Adjust), await bench.AddAsync(Adjust));
        bench.Publish(bench.Table([1], driver: HandoffDriver.None));
        return hops;
    }

    public ValueTask DisposeAsync() => Bench.DisposeAsync();
}

/// <summary>A <see cref="RawApp"/> behind two hops, for the tests of one class.</summary>
public sealed class RawRing : IAsyncLifetime
{
    internal RawApp App { get; } = new();

    internal TwoHops Hops { get; private set; } = null!;

    public async Task InitializeAsync() => Hops = await TwoHops.StartAsync(App.Port);

    public async Task DisposeAsync()
    {
        await Hops.DisposeAsync();
        App.Dispose();
    }
}
