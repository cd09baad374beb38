using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Routing;
using Microsoft.AspNetCore.Server.Kestrel.Core.Features;
using Microsoft.Extensions.Logging;

namespace RingOperator.AspNetCore;

/// <summary>The HTTP side of the hooks, with those rules of docs/hooks.md that are the same for every app.</summary>
internal sealed class HookEndpoints(Func<IServiceProvider, IHandoffHooks> resolve, ILogger log)
{
    private readonly HookCalls _calls = new(log);
    private readonly SlotTurns _turns = new();

    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/instance", context => RunAsync(context, InstanceAsync));
        routes.MapGet("/export", context => RunAsync(context, ExportAsync));
        routes.MapPost("/import", context => RunAsync(context, ImportAsync));
        routes.MapPost("/drop", context => RunAsync(context, DropAsync));
    }

    private static Task ExportAsync(HttpContext context, IHandoffHooks hooks)
    {
        var slots = HookCalls.SlotsOf(context.Request);

        // An export pauses for as long as its import does.
        context.Features.Get<IHttpMinResponseDataRateFeature>()?.MinDataRate = null;
        context.Response.Headers["Ring-Cursor"] = hooks.TakeCursor();
        return hooks.ExportAsync(slots, context.Request.Query["since"], context.Response.Body, context.RequestAborted);
    }

    private Task InstanceAsync(HttpContext context, IHandoffHooks hooks) => _calls.InstanceAsync(context, hooks.IsReady);

    private async Task ImportAsync(HttpContext context, IHandoffHooks hooks)
    {
        var (slots, body, cancel) = (HookCalls.SlotsOf(context.Request), context.Request.Body, context.RequestAborted);
        context.Features.Get<IHttpMinRequestBodyDataRateFeature>()?.MinDataRate = null;
        if (context.Features.Get<IHttpMaxRequestBodySizeFeature>() is { IsReadOnly: false } size)
        {
            size.MaxRequestBodySize = null;
        }

        await _turns.RunAsync(slots, () => hooks.ImportAsync(slots, body, cancel), cancel);

        // Only the body's end shows that the export did not fail.
        await body.CopyToAsync(Stream.Null, cancel);
    }

    private Task DropAsync(HttpContext context, IHandoffHooks hooks)
    {
        var slots = HookCalls.SlotsOf(context.Request);
        return _turns.RunAsync(slots, () => hooks.DropAsync(slots, context.RequestAborted), context.RequestAborted);
    }

    private Task RunAsync(HttpContext context, Func<HttpContext, IHandoffHooks, Task> hook) =>
        _calls.RunAsync(context, () => hook(context, resolve(context.RequestServices)));
}
