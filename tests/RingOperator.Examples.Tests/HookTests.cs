using System.Net.Sockets;
using RingOperator.Cli;

namespace RingOperator.Examples.Tests;

public sealed class HookTests
{
    [Theory]
    [InlineData("counter")]
    [InlineData("hocuspocus", "--load")]
    [InlineData("workers")]
    public async Task The_example_passes_check_hooks(string example, params string[] flags)
    {
        await using var postgres = new LocalPostgres(example);
        await postgres.ReadyAsync();
        var port = LocalProcess.FreePort();
        await using var app = Example.Named(example).Start(example, port, postgres.Database);
        await app.AwaitAsync(() => ListensAsync(port));

        using var output = new StringWriter();
        var code = await Ringctl.RunAsync(
            ["check-hooks", $"127.0.0.1:{port}", "--driver", "External", "--destructive", .. flags], Stream.Null, output, output);

        Assert.True(code == 0, $"{output}");
    }

    private static async Task<bool> ListensAsync(int port)
    {
        using var client = new TcpClient();
        var connecting = client.ConnectAsync("127.0.0.1", port);
        await connecting.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return connecting.IsCompletedSuccessfully;
    }
}
