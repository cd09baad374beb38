using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using System.Net.Sockets;

namespace RingOperator.Examples.Tests;

/// <summary>A server that a test has started, and all that it has printed.</summary>
internal sealed class LocalProcess : IAsyncDisposable
{
    private readonly Process _process;

    public LocalProcess(string name, ProcessStartInfo start)
    {
        start.RedirectStandardOutput = start.RedirectStandardError = true;
        (Name, _process) = (name, Process.Start(start)!);
        _process.OutputDataReceived += (_, line) => Lines.Enqueue(line.Data ?? "");
        _process.ErrorDataReceived += (_, line) => Lines.Enqueue(line.Data ?? "");
        _process.BeginOutputReadLine();
        _process.BeginErrorReadLine();
    }

    public string Name { get; }

    public ConcurrentQueue<string> Lines { get; } = [];

    public static int FreePort()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        return ((IPEndPoint)listener.LocalEndpoint).Port;
    }

    /// <summary>Waits for the server to answer, and fails with its output if it ends first.</summary>
    public Task AwaitAsync(Func<Task<bool>> answers) => LocalRing.EventuallyAsync($"{Name} to answer", () =>
    {
        Assert.False(_process.HasExited, $"{Name} has ended:\n{string.Join('\n', Lines)}");
        return answers();
    });

    /// <summary>Returns once the signal has ended it.</summary>
    public async Task SignalAsync(string signal)
    {
        if (!_process.HasExited)
        {
            using var kill = Process.Start("sh", ["-c", $"kill -{signal} {_process.Id}"]);
            await _process.WaitForExitAsync().WaitAsync(LocalRing.Patience);
        }
    }

    public async ValueTask DisposeAsync()
    {
        _process.Kill();
        await _process.WaitForExitAsync();
        _process.Dispose();
    }
}
