using System.Globalization;
using System.Net;
using System.Net.Http.Headers;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace RingOperator.Sidecar.Tests.Transparency;

/// <summary>Kestrel and HttpClient, doing what the scripts in the folder Stock do.</summary>
internal static class DotnetStock
{
    public static async Task<WebApplication> ServeAsync(Call[] plan)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            kestrel.Listen(IPAddress.Loopback, 0);
            kestrel.RequestHeaderEncodingSelector = kestrel.ResponseHeaderEncodingSelector = _ => Encoding.Latin1;
        });
        var server = builder.Build();
        server.Run(context =>
            AnswerAsync(context, plan[int.Parse(context.Request.Headers["X-Call"]!, CultureInfo.InvariantCulture)]));
        await server.StartAsync();
        return server;
    }

    public static async Task<List<Seen[]>> CallAsync(Call[] plan, int port)
    {
        using var client = new HttpClient(new SocketsHttpHandler
        {
            UseProxy = false,
            UseCookies = false,
            AllowAutoRedirect = false,
            Expect100ContinueTimeout = Bench.Patience,
            RequestHeaderEncodingSelector = (_, _) => Encoding.Latin1,
            ResponseHeaderEncodingSelector = (_, _) => Encoding.Latin1,
        });
        var answers = new List<Seen[]>();
        foreach (var (index, call) in plan.Index())
        {
            using var request = new HttpRequestMessage(new(call.Method), $"http://127.0.0.1:{port}{call.Target}")
            {
                Headers = { { "Host", "shop" }, { "X-Call", $"{index}" } },
                Content = call.Bytes is { } bytes ? new ByteArrayContent(Encoding.ASCII.GetBytes(new string('a', bytes))) : null,
            };
            (request.Headers.ExpectContinue, request.Headers.TransferEncodingChunked) = (call.Expects, call.Streamed);
            Array.ForEach(call.Headers, header => request.Headers.TryAddWithoutValidation(header[0], header[1]));
            using var answer = await client.SendAsync(request);
            answers.Add([new(
                $"{(int)answer.StatusCode} {answer.ReasonPhrase}",
                [.. Flat(answer.Headers), .. Flat(answer.Content.Headers)],
                await HashAsync(await answer.Content.ReadAsStreamAsync()),
                Flat(answer.TrailingHeaders))]);
        }

        return answers;
    }

    private static async Task AnswerAsync(HttpContext context, Call call)
    {
        var (request, response) = (context.Request, context.Response);
        var body = await HashAsync(call.Refused ? Stream.Null : request.Body);
        var seen = new Seen(
            $"{request.Method} {context.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget} {request.Protocol}",
            Flat(request.Headers),
            body,
            call.Trailers ? Flat(context.Features.GetRequiredFeature<IHttpRequestTrailersFeature>().Trailers) : []);
        response.StatusCode = call.Status;
        response.Headers["X-Seen"] = Convert.ToBase64String(JsonSerializer.SerializeToUtf8Bytes(seen));
        Array.ForEach(call.AnswerHeaders, header => response.Headers.Append(header[0], header[1]));
        if (call.AnswerBytes > 0)
        {
            response.ContentLength = call.Streamed ? null : call.AnswerBytes;
            await response.WriteAsync(new string('b', call.AnswerBytes));
        }
    }

    private static async Task<string> HashAsync(Stream body) => Convert.ToHexStringLower(await SHA256.HashDataAsync(body));

    private static string[] Flat(IHeaderDictionary headers) =>
        [.. headers.SelectMany(header => header.Value.SelectMany(value => new[] { header.Key, value! }))];

    private static string[] Flat(HttpHeaders headers) =>
        [.. headers.NonValidated.SelectMany(header => header.Value.SelectMany(value => new[] { header.Key, value }))];
}
