using System.Security.Cryptography;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using RingOperator.Proxy.Keys;
using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Exchanges;

/// <summary>A request that has met the <see cref="RequestRules"/>, as the next server is to get it.</summary>
/// <param name="Fields">Without those about the connection and the body's framing, which the exchange adds.</param>
/// <param name="Length">What <c>Content-Length</c> says, if the client gave one.</param>
/// <param name="Upgrade">The protocols that the server may switch to.</param>
internal sealed record OutboundRequest(
    string Method, string Target, bool IsHttp10, List<Field> Fields, long? Length, RequestBody? Body, string? Upgrade)
{
    /// <summary>These carry further requests, which would pass no check: they could name any slot, or a hook.</summary>
    private static readonly string[] HttpInDisguise = ["h2c", "h2", "HTTP", "TLS"];

    public static OutboundRequest From(HttpContext context, string target, RequestBody? body)
    {
        var (request, fields) = (context.Request, FieldsOf(context));
        if (context.IsWebSocketOverHttp2())
        {
            fields.RemoveAll(field => field.Is("Sec-WebSocket-Key"));
            fields.Add(new("Sec-WebSocket-Key", Convert.ToBase64String(RandomNumberGenerator.GetBytes(16))));
            return new("GET", target, IsHttp10: false, fields, Length: null, Body: null, "websocket");
        }

        return new(
            request.Method, RequestTarget.IsAsterisk(context) ? "*" : target, HttpProtocol.IsHttp10(request.Protocol),
            fields, request.ContentLength, body, UpgradeOf(context));
    }

    /// <summary>Whether a client's header or trailer goes on as it is.</summary>
    public static bool Passes(Field field) =>
        !(field.IsHopByHop || field.Is("Content-Length") || field.Is("TE") || field.Is("Upgrade") || field.Is("HTTP2-Settings")
            || RingHeaders.IsOurs(field.Name));

    /// <summary>A header that <c>Connection</c> names is kept. It may be the key, which the app must see too.</summary>
    private static List<Field> FieldsOf(HttpContext context)
    {
        var headers = context.Request.Headers;
        var fields = new List<Field>(headers.Count + 8);
        foreach (var (name, values) in headers)
        {
            // An app that reads only the first line must still see the address that the sidecar has appended.
            var isOneList = values.Count > 1 && name.Equals(ForwardedForKey.Header, StringComparison.OrdinalIgnoreCase);
            foreach (var value in isOneList ? new(string.Join(", ", values.ToArray())) : values)
            {
                if (new Field(name, value!) is var field && Passes(field))
                {
                    fields.Add(field);
                }
            }
        }

        if (HttpSyntax.Lists(headers.TE.ToString(), "trailers"))
        {
            fields.Add(new("TE", "trailers"));
        }

        if (Expectation.Of(context) is { } expectation)
        {
            fields.Add(new("Expect", expectation.Header));
        }

        return fields;
    }

    private static string? UpgradeOf(HttpContext context)
    {
        var offer = context.Request.Headers.Upgrade.ToString();
        var mayUpgrade = offer is not "" && HttpProtocol.IsHttp11(context.Request.Protocol)
            && context.Features.Get<IHttpUpgradeFeature>()?.IsUpgradableRequest == true
            && !offer.Split([',', '/', ' ', '\t']).Intersect(HttpInDisguise, StringComparer.OrdinalIgnoreCase).Any();
        return mayUpgrade ? offer : null;
    }
}
