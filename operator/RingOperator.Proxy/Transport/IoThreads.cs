using System.Runtime.CompilerServices;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;

namespace RingOperator.Proxy.Transport;

/// <summary>
/// A request runs on the thread that heard of its bytes, with no hop through the thread pool. Whatever else runs there holds
/// up that thread's other connections, so work that may take long, such as writing the journal, first calls <see cref="Leave"/>.
/// </summary>
internal static class IoThreads
{
    /// <summary>The runtime would start one for each of the node's cores.</summary>
    private const int MostThreads = 4;

    /// <summary>For the whole process, before its first socket. The runtime takes these from the environment alone.</summary>
    public static void RunCompletions()
    {
        Default("DOTNET_SYSTEM_NET_SOCKETS_INLINE_COMPLETIONS", 1);
        Default("DOTNET_SYSTEM_NET_SOCKETS_THREAD_COUNT", Math.Min(Environment.ProcessorCount, MostThreads));

        static void Default(string name, int value) =>
            Environment.SetEnvironmentVariable(name, Environment.GetEnvironmentVariable(name) ?? $"{value}");
    }

    public static void RunRequests(SocketTransportOptions sockets)
    {
        sockets.UnsafePreferInlineScheduling = true;

        // That wait saves an idle connection 4 KiB, and costs each request a system call.
        sockets.WaitForDataBeforeAllocatingBuffer = false;
    }

    /// <summary>Goes on in the thread pool.</summary>
    public static ConfiguredTaskAwaitable Leave() => Task.CompletedTask.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
}
