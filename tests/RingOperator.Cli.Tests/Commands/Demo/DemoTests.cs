using System.Globalization;
using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using RingOperator.Cli.Commands.Demo;
using RingOperator.InMemory;

namespace RingOperator.Cli.Tests;

public sealed class DemoTests
{
    [Fact]
    public async Task The_demo_scales_up_and_down_and_loses_nothing()
    {
        using var shell = new Shell();

        var (code, text, errors) = await shell.Run("demo");

        Assert.True(code == 0, text + errors);
        Assert.Matches(@"(?s)Scaling 3 -> 6.*(kv-\d 1[67]%  ){6}.*Scaling 6 -> 2.*kv-0 50%  kv-1 50%  \(", text);
        Assert.Matches(@"keys checked +[1-9][\d,]*\s+keys lost +0\s+stale reads +0\s+requests failed +0 of [1-9]", text);
        Assert.InRange(
            double.Parse(Regex.Match(text, @"([\d.]+) times the least").Groups[1].Value, CultureInfo.InvariantCulture), 1, 1.25);
        Assert.DoesNotContain('\e', text);
    }

    [Theory]
    [InlineData(StatusCodes.Status204NoContent, false)]
    [InlineData(StatusCodes.Status500InternalServerError, true)]
    public async Task Its_client_notices_a_store_that_drops_or_fails_writes(int answer, bool fails)
    {
        await using var store = await StubStoreAsync(answer);
        using var client = new CheckedClient(() => [new(store.Urls.Single())]);

        await client.FillAsync(16, CancellationToken.None);
        var lost = await client.CountLostAsync();

        Assert.Equal((fails ? 0 : 16, fails ? 16 : 0, 32), (lost, client.Failed, client.Requests));
        Assert.False(new DemoOutcome(
            client.Keys, lost, client.Requests, client.Failed, client.StaleReads, 1, 1, client.FirstFault).Passed);
    }

    /// <summary>Answers every write like this, and keeps none.</summary>
    private static async Task<WebApplication> StubStoreAsync(int answer)
    {
        var app = KvStore.Server.Build(["--urls", "http://127.0.0.1:0"]);
        app.Run(context =>
        {
            context.Response.StatusCode = HttpMethods.IsPut(context.Request.Method) ? answer : StatusCodes.Status404NotFound;
            return Task.CompletedTask;
        });
        await app.StartAsync();
        return app;
    }
}
