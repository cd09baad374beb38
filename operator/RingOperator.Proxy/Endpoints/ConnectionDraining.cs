using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http;

namespace RingOperator.Proxy.Endpoints;

/// <summary>Gets senders off their connections to a member that is stopping.</summary>
internal static class ConnectionDraining
{
    /// <summary>
    /// A Service steers new connections only. Closing after an answer is the one way that no client can lose a request by.
    /// </summary>
    public static void CloseAfterAnswer(HttpContext context, bool fromClient)
    {
        if (HttpProtocol.IsHttp2(context.Request.Protocol))
        {
            // A peer could not send a stream again that crossed with the GOAWAY, and it will stop sending by its table anyway.
            (fromClient ? context.Features.Get<IConnectionLifetimeNotificationFeature>() : null)?.RequestClose();
            return;
        }

        context.Response.OnStarting(() =>
        {
            if (context.Response.StatusCode != StatusCodes.Status101SwitchingProtocols)
            {
                context.Response.Headers.Connection = "close";
            }

            return Task.CompletedTask;
        });
    }
}
