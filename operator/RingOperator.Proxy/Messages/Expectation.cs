using Microsoft.AspNetCore.Http;

namespace RingOperator.Proxy.Messages;

/// <summary>An HTTP/1.1 client's <c>Expect: 100-continue</c>. Whether it is to send its body is for the app to say.</summary>
internal sealed class Expectation(string header)
{
    public string Header => header;

    /// <summary>The client has been told to send its body, or has begun to.</summary>
    public bool BodyIsComing { get; set; }

    public bool BodyHasCome { get; set; }

    public static Expectation? Of(HttpContext context) => context.Features.Get<Expectation>();

    /// <summary>
    /// Takes the header away, or Kestrel would say "continue" as soon as the body is read. An answer that comes before the body
    /// closes the connection: nobody could tell whether the next bytes are that body or a new request.
    /// </summary>
    public static void TakeOver(HttpContext context)
    {
        var request = context.Request;
        if (request.Headers.Expect.Count == 0 || !HttpProtocol.IsHttp11(request.Protocol) || !context.HasRequestBody())
        {
            return;
        }

        var expectation = new Expectation(request.Headers.Expect.ToString());
        request.Headers.Expect = default;
        context.Features.Set(expectation);
        context.Response.OnStarting(() =>
        {
            if (!expectation.BodyHasCome)
            {
                context.Response.Headers.Connection = "close";
            }

            return Task.CompletedTask;
        });
    }
}
