using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace KvStore;

/// <summary>
/// A key-value store on a ring. It knows nothing of Kubernetes or of hashing: its sidecar says what it must.
/// Its data is in memory, and with <c>--data FOLDER</c> also on disk.
/// </summary>
internal static class Server
{
    public static WebApplication Build(string[] args, Action<WebApplicationBuilder>? configure = null)
    {
        var builder = WebApplication.CreateEmptyBuilder(new() { Args = args });
        builder.Configuration.AddEnvironmentVariables("ASPNETCORE_").AddCommandLine(args);

        // Loopback only: a request that bypassed the sidecar would bypass the ownership gate.
        builder.WebHost.UseKestrelCore().UseUrls(builder.Configuration["urls"] ?? "http://127.0.0.1:8080");
        builder.Logging.AddConsole().SetMinimumLevel(LogLevel.Warning);
        builder.Services.AddRoutingCore()
            .AddSingleton<Store>()
            .AddSingleton<Registers>()
            .AddSingleton<Keys>()
            .AddSingleton<Hooks>();
        if (builder.Configuration["data"] is { } folder)
        {
            builder.Services.AddSingleton(_ => new Log(folder));
        }

        configure?.Invoke(builder);

        var app = builder.Build();
        app.Use(ReportDiskAsync);
        var keys = app.Services.GetRequiredService<Keys>();
        app.MapGet("/kv/{key}", keys.GetAsync);
        app.MapPut("/kv/{key}", keys.PutAsync);
        app.MapDelete("/kv/{key}", keys.DeleteAsync);
        app.MapPost("/replicate", keys.ReplicateAsync);

        var hooks = app.Services.GetRequiredService<Hooks>();
        app.MapGet("/_ring/instance", hooks.InstanceAsync);
        app.MapGet("/_ring/export", hooks.ExportAsync);
        app.MapPost("/_ring/import", hooks.ImportAsync);
        app.MapPost("/_ring/drop", hooks.DropAsync);
        return app;
    }

    private static async Task ReportDiskAsync(HttpContext context, RequestDelegate next)
    {
        try
        {
            await next(context);
        }
        catch (DiskException error)
        {
            context.Response.StatusCode = StatusCodes.Status507InsufficientStorage;
            await context.Response.WriteAsync(error.Message + "\n");
        }
    }
}
