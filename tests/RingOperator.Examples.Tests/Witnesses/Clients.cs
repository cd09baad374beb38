using System.Diagnostics;
using System.Text.Json;

namespace RingOperator.Examples.Tests;

/// <summary>A program of tests/node that plays stock clients, as driving.ts there describes.</summary>
internal sealed class Clients<TReport>(Process process) : IAsyncDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(3);

    private readonly Task<string> _errors = process.StandardError.ReadToEndAsync();

    /// <summary>Returns once all clients are at work.</summary>
    public async Task ReadyAsync() => Assert.Equal("ready", await ReadLineAsync());

    public async Task<TReport> FinishAsync()
    {
        process.StandardInput.Close();
        return JsonSerializer.Deserialize<TReport>(await ReadLineAsync(), JsonSerializerOptions.Web)!;
    }

    public async ValueTask DisposeAsync()
    {
        process.Kill();
        await process.WaitForExitAsync();
        process.Dispose();
    }

    private async Task<string> ReadLineAsync() => await process.StandardOutput.ReadLineAsync().WaitAsync(Patience)
        ?? throw new InvalidOperationException($"The clients ended early: {await _errors}");
}

internal static class Clients
{
    /// <summary>Three Yjs clients for each document, which edit it until they are finished.</summary>
    public static Clients<Editing> Editors(Uri service, int documents, Database database) =>
        new(Start(database.GivenTo(Programs.Node("tests/node/editors.ts", $"ws://{service.Authority}", $"{documents}"))));

    /// <summary>So many express-session clients, and as many of socket.io.</summary>
    public static Clients<Visiting> Visitors(Uri service, int count) =>
        new(Start(Programs.Node("tests/node/visitors.ts", $"http://{service.Authority}", $"{count}")));

    private static Process Start(ProcessStartInfo start)
    {
        start.RedirectStandardInput = start.RedirectStandardOutput = start.RedirectStandardError = true;
        return Process.Start(start)!;
    }
}

/// <param name="Missing">The clients, and the documents in the database, that lack an edit.</param>
internal sealed record Editing(int Edits, string[] Missing, Outage[] Outages);

/// <summary>A time in which a client was offline.</summary>
internal sealed record Outage(string Client, long Began, int Ms, string Cause)
{
    public override string ToString() =>
        $"{Client} for {Ms} ms from {DateTimeOffset.FromUnixTimeMilliseconds(Began):HH:mm:ss.fff}: {Cause}";
}

internal sealed record Visiting(Session[] Sessions);

/// <param name="Lost">When and how, or null if it was kept.</param>
internal sealed record Session(string Kind, int Visits, string? Pod, string? Lost);
