using System.Net;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Controller.Admission;

/// <summary>Answers the API server's reviews over TLS. It is a server of its own, so that it can be the last to stop.</summary>
internal sealed class WebhookServer : IHostedService, IAsyncDisposable
{
    public const string Path = "/removals";

    /// <summary>Above the largest pod that the API server stores.</summary>
    private const int MaxReviewBytes = 4 << 20;

    private readonly WebApplication _app;
    private readonly Task _listed;
    private readonly RemovalGate _gate;

    /// <param name="address">Null for every address.</param>
    /// <param name="listed">Completes once the gate knows which pods are in rings.</param>
    public WebhookServer(IPAddress? address, int port, WebhookTrust trust, RemovalGate gate, Task listed, ILoggerFactory logs)
    {
        void UseTls(ListenOptions listen) =>
            listen.UseHttps(new HttpsConnectionAdapterOptions { ServerCertificateSelector = (_, _) => trust.Serving });

        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            kestrel.Limits.MaxRequestBodySize = MaxReviewBytes;
            if (address is null)
            {
                kestrel.ListenAnyIP(port, UseTls);
            }
            else
            {
                kestrel.Listen(address, port, UseTls);
            }
        });
        builder.Services.AddRoutingCore().AddSingleton(logs);
        (_app, _gate, _listed) = (builder.Build(), gate, listed);
        _app.MapPost(Path, ReviewAsync);
    }

    /// <summary>Where it listens, once it has started.</summary>
    public Uri Address => new(_app.Urls.Single());

    public Task StartAsync(CancellationToken cancellationToken) => _app.StartAsync(cancellationToken);

    public Task StopAsync(CancellationToken cancellationToken) => _app.StopAsync(cancellationToken);

    public ValueTask DisposeAsync() => _app.DisposeAsync();

    private static async Task<(JsonElement Review, RemovalAttempt? Attempt)?> ReadAsync(HttpContext context)
    {
        try
        {
            using var body = await JsonDocument.ParseAsync(context.Request.Body, JsonPaths.Limits, context.RequestAborted);
            var review = body.RootElement.Clone();
            return review.Text("request", "uid") is null ? null : (review, AdmissionReview.AttemptIn(review));
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or IOException)
        {
            return null;
        }
    }

    private async Task ReviewAsync(HttpContext context)
    {
        if (await ReadAsync(context) is not var (review, attempt))
        {
            context.Response.StatusCode = StatusCodes.Status400BadRequest;
            await context.Response.WriteAsync("The body must be an AdmissionReview.\n");
            return;
        }

        if (attempt is not null && !_listed.IsCompleted)
        {
            context.Response.StatusCode = StatusCodes.Status503ServiceUnavailable;
            await context.Response.WriteAsync("The operator has yet to list the rings.\n");
            return;
        }

        var refusal = attempt is null ? null : await _gate.JudgeAsync(attempt);
        context.Response.ContentType = "application/json";
        await context.Response.WriteAsync(AdmissionReview.Answer(review, refusal).ToJsonString());
    }
}
