using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Shutdown;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Transport;

namespace RingOperator.Proxy.Admin;

/// <summary>
/// Both ends of a native sidecar's preStop hook. The kubelet runs that as the pod begins to stop, but sends SIGTERM only once
/// the app has ended, which is too late for a drain. The route is on the replicas port, which only the pod itself can reach.
/// </summary>
internal static class PreStop
{
    public const string Route = "/pre-stop";

    public static bool IsAsked(HttpContext context) =>
        RequestTarget.Of(context) == Route && HttpMethods.IsPost(context.Request.Method);

    /// <summary>The shutdown goes on if the caller hangs up. The process stays until SIGTERM comes.</summary>
    public static async Task ServeAsync(GracefulShutdown shutdown)
    {
        await IoThreads.Leave();
        await shutdown.RunAsync(CancellationToken.None);
    }

    /// <summary>Returns the hook's exit code. It has no time limit but the pod's grace period.</summary>
    public static async Task<int> AskAsync(int port, TextWriter errors, CancellationToken cancel)
    {
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { Timeout = Timeout.InfiniteTimeSpan };
        try
        {
            using var answer = await client.PostAsync($"http://127.0.0.1:{port}{Route}", content: null, cancel);
            answer.EnsureSuccessStatusCode();
            return 0;
        }
        catch (HttpRequestException error)
        {
            await errors.WriteLineAsync($"The sidecar on port {port} did not drain: {error.Message.TrimEnd('.')}. "
                + "Check that it runs, and that this hook has its --replicas-port.");
            return 1;
        }
    }
}
