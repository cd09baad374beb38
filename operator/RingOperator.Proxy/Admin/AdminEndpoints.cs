using System.Diagnostics.Metrics;
using System.IO.Hashing;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using RingOperator.Protocol.Gating;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Shutdown;
using RingOperator.Protocol.Tables;
using RingOperator.Protocol.Telemetry;
using RingOperator.Proxy.Load;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Telemetry;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Proxy.Admin;

/// <summary>
/// The admin port: for the kubelet, the operator, Prometheus and apps that route by themselves. Nothing here changes anything.
/// </summary>
internal sealed class AdminEndpoints(
    LocalMember local, Gate gate, TableFreshness freshness, GracefulShutdown shutdown, LoadMeter load)
{
    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/healthz", context => local.View.Closed
            ? context.AnswerAsync(StatusCodes.Status503ServiceUnavailable, "The sidecar has shut its gate for good.")
            : context.AnswerAsync(StatusCodes.Status200OK, "ok"));
        routes.MapGet("/readyz", ReadinessAsync);
        routes.MapGet(SidecarApi.DrainedPath, DrainedAsync);
        new LookupEndpoints(local).Map(routes);
        new StreamEndpoints(local).Map(routes);
        routes.MapGet(SidecarApi.ReportPath, context => ForThisPodAsync(context, ReportAsync));
        routes.MapGet(SidecarApi.TablePath, context => ForThisPodAsync(context, TableAsync));
        routes.MapGet(SidecarApi.LoadPath, context => ForThisPodAsync(context, LoadAsync));
        if (load.KeepsKeys)
        {
            routes.MapGet("/debug/hot-keys", HotKeysAsync);
        }
    }

    public void Observe(Meter meter)
    {
        const string Prefix = MemberMetrics.Prefix;
        meter.CreateObservableGauge(
            Prefix + "table_generation", () => local.View.Generation, description: "The generation in use.");
        meter.CreateObservableGauge(
            Prefix + "table_age", () => freshness.Age.TotalSeconds, "s", "Time since the table was last known to be current.");
        meter.CreateObservableGauge(
            Prefix + "table_lag", () => freshness.Lag(local.View.Generation), description: "Generations behind a peer.");
        meter.CreateObservableGauge(
            Prefix + "held_requests", () => gate.Held, description: "Requests that are waiting for an owner.");
        meter.CreateObservableGauge(
            Prefix + "slots", () => SlotsByRole(local.View), description: "Slots that the table gives this member.");
        LoadMetrics.Observe(meter, local, load.Gauge);
    }

    private static Measurement<long>[] SlotsByRole(View view)
    {
        if (view is not { Admitted: true, Table: { } table })
        {
            return [];
        }

        return [Count("primary", rank => rank == 0), Count("replica", rank => rank > 0)];

        Measurement<long> Count(string role, Func<int, bool> has) => new(
            table.Owners.Count(owners => has(owners.IndexOf(view.Index))) * (table.Slots / table.Owners.Length),
            KeyValuePair.Create<string, object?>("role", role));
    }

    private static MemberReport Stamped(MemberReport report) =>
        report with
        {
            Revision = $"{XxHash3.HashToUInt64(JsonSerializer.SerializeToUtf8Bytes(report, ReportJson.Default.MemberReport)):x}",
        };

    private Task ForThisPodAsync(HttpContext context, RequestDelegate answer) =>
        context.Request.Query["uid"] is [var uid] && uid != local.View.Self.Uid
            ? context.RefuseAsync($"This is pod {local.View.Self.Uid} of ring {local.View.Self.Ring}.")
            : answer(context);

    private Task ReadinessAsync(HttpContext context)
    {
        var view = local.View;
        var obstacle = view.WhyNotReady();
        context.Response.StatusCode = obstacle is null ? StatusCodes.Status200OK : StatusCodes.Status503ServiceUnavailable;
        var lag = freshness.Lag(view.Generation);
        return context.Response.WriteAsJsonAsync(
            new(
                obstacle is null,
                obstacle,
                view.Generation,
                Stale: freshness.Problem is not null || lag > 0,
                (long)freshness.Age.TotalSeconds,
                lag,
                freshness.Problem),
            StatusJson.Default.Readiness);
    }

    private async Task DrainedAsync(HttpContext context)
    {
        await shutdown.AppMayStopAsync(context.RequestAborted);
        await context.AnswerAsync(StatusCodes.Status200OK, "drained");
    }

    private async Task ReportAsync(HttpContext context)
    {
        var (known, start) = (context.Request.Query["after"].ToString(), local.Time.GetTimestamp());
        var view = local.View;
        var report = Stamped(view.ToReport());
        while (report.Revision == known
            && !view.Closed
            && SidecarApi.ReportWait - local.Time.GetElapsedTime(start) is { Ticks: > 0 } left)
        {
            await local.ChangedAsync(view, left, context.RequestAborted);
            view = local.View;
            report = Stamped(view.ToReport());
        }

        await (view.Closed
            ? context.AnswerAsync(StatusCodes.Status503ServiceUnavailable, "The sidecar is shutting down.")
            : context.Response.WriteAsJsonAsync(report, ReportJson.Default.MemberReport));
    }

    private Task WithTableAsync(HttpContext context, Func<RoutingTable, Task> answer) =>
        (context.Request.Query["volume"] == "true" ? local.View.StoredTable : local.View.Table) is { } table
            ? answer(table)
            : context.AnswerAsync(StatusCodes.Status404NotFound, "This sidecar has no routing table.");

    private Task TableAsync(HttpContext context) => WithTableAsync(context, async table =>
    {
        context.Response.ContentType = "application/json";
        await context.Response.Body.WriteAsync(table.ToJson(), context.RequestAborted);
    });

    private Task LoadAsync(HttpContext context) =>
        WithTableAsync(context, table => context.Response.WriteAsJsonAsync(load.Report(table), ReportJson.Default.LoadReport));

    private Task HotKeysAsync(HttpContext context) => WithTableAsync(context, table =>
        context.Response.WriteAsJsonAsync(load.HottestKeys(table), StatusJson.Default.HotKeyArray));
}

internal sealed record Readiness(
    bool Ready, string? Reason, long Generation, bool Stale, long TableAgeSeconds, long GenerationsBehind, string? TableProblem);
