using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using RingOperator.Controller.Observing;

namespace RingOperator.Controller.Page;

/// <summary>
/// Serves the page on loopback, so that the right to port-forward is its login. It is a server of its own because the
/// operator's other one listens on every address, and must have none of these routes.
/// </summary>
internal sealed class PageServer : IHostedService, IAsyncDisposable
{
    private readonly WebApplication _app;

    public PageServer(int port, ClusterCache cache, ILoggerFactory logs)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, port));
        builder.Services.AddRoutingCore().AddSingleton(logs);
        _app = builder.Build();
        _app.Use(PageGuard.AdmitAsync);
        _app.MapPage(cache);
    }

    /// <summary>Where it listens, once it has started.</summary>
    public Uri Address => new(_app.Urls.Single());

    public Task StartAsync(CancellationToken cancellationToken) => _app.StartAsync(cancellationToken);

    public Task StopAsync(CancellationToken cancellationToken) => _app.StopAsync(cancellationToken);

    public ValueTask DisposeAsync() => _app.DisposeAsync();
}
