using System.Buffers;
using System.Net.Sockets;
using RingOperator.Proxy.Http1;

namespace RingOperator.Proxy.Transport;

/// <summary>A connection to the app or a peer. One may read while another writes.</summary>
internal sealed class Http1Connection(string origin, Stream stream) : IDisposable
{
    private readonly ArrayBufferWriter<byte> _output = new(1 << 10);

    public string Origin => origin;

    public AnswerReader Answers { get; } = new(stream);

    /// <summary>What is gathered here goes out in one write, at the next flush.</summary>
    public IBufferWriter<byte> Output => _output;

    public async ValueTask FlushAsync(CancellationToken cancel)
    {
        if (_output.WrittenCount > 0)
        {
            await stream.WriteAsync(_output.WrittenMemory, cancel);
            _output.ResetWrittenCount();
        }
    }

    /// <summary>Tells the server that nothing more will come, and goes on reading.</summary>
    public void EndOutput() => (stream as NetworkStream)?.Socket.Shutdown(SocketShutdown.Send);

    public void Dispose() => stream.Dispose();
}
