using System.Net;
using Microsoft.AspNetCore.Http;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.InMemory.Api;

/// <summary>The <c>pods/proxy</c> subresource, for GET. All pods are on loopback, so the port tells which is meant.</summary>
internal static class PodProxy
{
    private static readonly HttpClient Http = new(new SocketsHttpHandler { UseProxy = false });

    public static async Task ForwardAsync(HttpContext context, string port, string path)
    {
        try
        {
            using var answer = await Http.GetAsync(new Uri($"http://127.0.0.1:{port}{path}"), context.RequestAborted);
            context.Response.StatusCode = (int)answer.StatusCode;
            await answer.Content.CopyToAsync(context.Response.Body);
        }
        catch (HttpRequestException error)
        {
            throw new ApiException(HttpStatusCode.ServiceUnavailable, $"error trying to reach service: {error.Message}");
        }
    }
}
