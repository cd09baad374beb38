using System.Net.Sockets;

namespace RingOperator.Proxy.Transport;

/// <summary>
/// Breaks a connection about five seconds after its peer's kernel fell silent. A peer that is only slow still acknowledges, and
/// is never cut. TCP_USER_TIMEOUT cannot tell the two apart: it also ends a connection whose peer is not reading.
/// </summary>
internal static class DeadPeers
{
    private const int TcpInfo = 11;
    private const int TcpRtoMaxMs = 44;
    private const int UnansweredTries = 3;

    private static readonly TimeSpan Silence = TimeSpan.FromSeconds(4.5);
    private static readonly TimeSpan LookInterval = TimeSpan.FromSeconds(1);

    public static void Watch(Socket socket)
    {
        // Keepalive covers a connection with nothing to send: two quiet seconds, then a probe each second.
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, 2);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, 1);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveRetryCount, UnansweredTries);
        if (OperatingSystem.IsLinux())
        {
            ProbeOften(socket);

            // The watch must not keep the request that opened the connection alive, nor the socket of a pool that was let go.
            using (ExecutionContext.SuppressFlow())
            {
                _ = WatchSendingAsync(new(socket));
            }
        }
    }

    /// <summary>Left alone, the probes of a closed window grow two minutes apart, and a death is seen that late.</summary>
    private static void ProbeOften(Socket socket)
    {
        try
        {
            socket.SetRawSocketOption((int)ProtocolType.Tcp, TcpRtoMaxMs, BitConverter.GetBytes(2000));
        }
        catch (SocketException)
        {
            // Linux has the option from 6.15 on.
        }
    }

    private static async Task WatchSendingAsync(WeakReference<Socket> watched)
    {
        using var timer = new PeriodicTimer(LookInterval);
        while (await timer.WaitForNextTickAsync() && Outlives(watched))
        {
        }
    }

    /// <summary>Takes one look, and closes the socket if its peer is dead. False once there is nothing more to watch.</summary>
    private static bool Outlives(WeakReference<Socket> watched)
    {
        try
        {
            if (!watched.TryGetTarget(out var socket) || socket.SafeHandle.IsClosed)
            {
                return false;
            }

            if (IsSilent(socket))
            {
                socket.Close(timeout: 0);
            }

            return true;
        }
        catch (Exception error) when (error is ObjectDisposedException or SocketException)
        {
            return false;
        }
    }

    private static bool IsSilent(Socket socket)
    {
        // The start of Linux's struct tcp_info, which only ever grows at its end.
        Span<byte> info = stackalloc byte[60];
        socket.GetRawSocketOption((int)ProtocolType.Tcp, TcpInfo, info);
        var (retransmits, probes) = (info[2], info[3]);
        var (sinceData, sinceAck) = (BitConverter.ToUInt32(info[52..]), BitConverter.ToUInt32(info[56..]));
        return Math.Max(retransmits, probes) >= UnansweredTries && Math.Min(sinceData, sinceAck) >= Silence.TotalMilliseconds;
    }
}
