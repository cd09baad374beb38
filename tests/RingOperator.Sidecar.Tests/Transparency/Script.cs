using RingOperator.Proxy.Messages;

namespace RingOperator.Sidecar.Tests.Transparency;

/// <summary>What a client and an app do in turn. It is played on raw sockets, and gives all that either has read.</summary>
internal sealed class Script(string name)
{
    private readonly List<Func<Play, Task>> _steps = [];

    public string Name => name;

    /// <summary>The name in docs/http.md of the difference that this script shows, if any.</summary>
    public string? Difference { get; private set; }

    /// <summary>How it shows, as <see cref="Differences.Between"/> puts it.</summary>
    public string[] Changes { get; private set; } = [];

    /// <summary>The status that a sidecar answers with in the app's place.</summary>
    public int? OwnStatus { get; private set; }

    public Script Shows(string difference, params string[] changes)
    {
        (Difference, Changes) = (difference, changes);
        return this;
    }

    public Script Gets(int status, string difference)
    {
        (Difference, OwnStatus) = (difference, status);
        return this;
    }

    public Script ClientSends(string text) => Then(play => play.Client.Send(text));

    public Script AppSends(string text) => Then(play => play.Served.Send(text));

    /// <summary>The text must arrive while its sender still waits.</summary>
    public Script ClientSees(string text) => Then(async play => Assert.True(await play.Client.SeeAsync(text)));

    public Script AppSees(string text) => Then(play => play.App.ConnectionWithAsync(text));

    public Script AppReadsHead() => Then(async play =>
    {
        play.Served = await play.App.ConnectionWithAsync();
        play.Received.Add(play.Request = await play.Served.ReadHeadAsync(Message.App));
    });

    public Script AppReadsBody() => Then(async play => play.Received.Add(await play.Served.ReadBodyAsync(play.Request!)));

    public Script AppReads() => AppReadsHead().AppReadsBody();

    public Script AppReadsToEnd() => Then(async play => play.Received.Add(await play.Served.ReadToEndAsync(Message.App)));

    public Script AppHasNothing() => Then(play => Assert.Empty(play.App.Connections()));

    public Script AppCloses(bool reset = false) => Then(play => play.Served.CloseAsync(reset));

    public Script ClientCloses() => Then(play => play.Client.CloseAsync());

    public Script ClientEndsOutput() => Then(play => play.Client.EndOutputAsync());

    /// <summary>One answer, interim or final.</summary>
    public Script ClientReads() => Then(async play =>
    {
        play.Received.Add(play.Answer = await play.Client.ReadHeadAsync(Message.Client));
        var isHead = play.Request?.Start!.StartsWith("HEAD ", StringComparison.Ordinal) == true;
        if (!isHead && play.Answer.Start?.Split(' ')[1] is not (null or ['1', ..] or "204" or "304"))
        {
            play.Received.Add(await play.Client.ReadBodyAsync(play.Answer));
        }
    });

    public Script ClientReadsBytes(int count) =>
        Then(async play => play.Received.Add(new(Message.Client, null, []) { Body = await play.Client.ReadAsync(count) }));

    public Script ClientReadsToEnd() => Then(async play => play.Received.Add(await play.Client.ReadToEndAsync(Message.Client)));

    /// <param name="asksAgain">Also checks that a connection which has not been closed, or said to close, is still good.</param>
    public async Task<List<Message>> PlayAsync(RawApp app, int port, bool asksAgain = false)
    {
        app.CloseAll();
        using var client = await Wire.ConnectAsync(port);
        var play = new Play(client, app);
        foreach (var step in _steps)
        {
            await step(play);
        }

        if (asksAgain && !client.HasEnded && !HttpSyntax.Lists(play.Answer?["Connection"], "close"))
        {
            await AskAgainAsync(client, app);
        }

        return play.Received;
    }

    private static async Task AskAgainAsync(Wire client, RawApp app)
    {
        client.Send("GET /again HTTP/1.1\r\nHost: a\r\n\r\n");
        var served = await app.ConnectionWithAsync("GET /again");
        Assert.Equal("GET /again HTTP/1.1", (await served.ReadHeadAsync(Message.App)).Start);
        served.Send("HTTP/1.1 200 Again\r\nContent-Length: 0\r\n\r\n");
        Assert.Equal("HTTP/1.1 200 Again", (await client.ReadHeadAsync(Message.Client)).Start);
    }

    private Script Then(Action<Play> step) => Then(play =>
    {
        step(play);
        return Task.CompletedTask;
    });

    private Script Then(Func<Play, Task> step)
    {
        _steps.Add(step);
        return this;
    }

    private sealed record Play(Wire Client, RawApp App)
    {
        public List<Message> Received { get; } = [];

        /// <summary>The app's end of the connection on which it last read a request.</summary>
        public Wire Served { get; set; } = null!;

        public Message? Request { get; set; }

        public Message? Answer { get; set; }
    }
}
