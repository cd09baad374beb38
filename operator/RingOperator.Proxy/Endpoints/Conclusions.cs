using Microsoft.AspNetCore.Http;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Relaying;
using RingOperator.Proxy.Telemetry;

namespace RingOperator.Proxy.Endpoints;

/// <summary>Ends a client's request at this sidecar, and counts how.</summary>
internal static class Conclusions
{
    /// <summary>False if the request surely had no effect, and may be sent again.</summary>
    public static async ValueTask<bool> TryConcludeAsync(
        this RequestMetrics metrics, Relay relay, Delivery delivery, Outcome outcome)
    {
        if (delivery == Delivery.Broken)
        {
            var status = relay.IsMalformed ? StatusCodes.Status400BadRequest : StatusCodes.Status502BadGateway;
            await metrics.FailAsync(relay.Context, status, $"The request may or may not have taken effect: {relay.Problem}");
        }
        else if (delivery == Delivery.Answered)
        {
            metrics.Count(outcome);
        }

        return delivery != Delivery.NotSent;
    }

    public static Task FailAsync(this RequestMetrics metrics, HttpContext context, int status, string message)
    {
        metrics.Count(Outcome.Failed);
        return context.Response.HasStarted ? Task.CompletedTask : context.AnswerAsync(status, message);
    }
}
