using System.Text;
using CsCheck;
using RingOperator.Proxy.Http1;
using RingOperator.Proxy.Messages;

namespace RingOperator.Sidecar.Tests.Transparency;

/// <summary>The sidecar's reader of answers, beside HttpClient's.</summary>
public sealed class AnswerReaderTests
{
    private const string Ok = "HTTP/1.1 200 OK\r\n";
    private const string Chunked = Ok + "Transfer-Encoding: chunked\r\n\r\n";

    private static readonly Gen<string> Lines =
        Gen.Select(Gen.String[Gen.Char["abAB-_1"], 1, 3], Gen.String[Gen.Char["ab ,;:\t\"\u00e9\u00ff"], 0, 12])
            .Select((name, value) => $"X{name}:{value}\r\n").Array[0, 5].Select(string.Concat);

    private static readonly Gen<string> Content = Gen.Frequency<string>(
        (9, Gen.String[Gen.Char["a0\r\n\u00ff"], 1, 30]),
        (1, Gen.Int[4000, 10_000].Select(size => new string('a', size))));

    private static readonly Gen<string> Chunk = Gen.Select(Content, Gen.OneOf("x", "X", "X4"), Gen.OneOf("", ";a", " ;a=\"b\""))
        .Select((text, format, extension) => $"{text.Length.ToString(format, null)}{extension}\r\n{text}\r\n");

    /// <summary>The last header and the body, for each way in which an answer can tell where it ends.</summary>
    private static readonly Gen<string> Framed = Gen.OneOf<string>(
        Gen.Const("Content-Length: 0\r\n\r\n"),
        Content.Select(text => $"Content-Length: {text.Length}\r\n\r\n{text}"),
        Gen.Select(Chunk.Array[0, 4], Lines, (chunks, trailers) =>
            $"Transfer-Encoding: Chunked\r\n\r\n{string.Concat(chunks)}0\r\n{trailers}\r\n"));

    private static readonly Gen<string> Head =
        Gen.Select(Gen.OneOf("200 OK", "404 Not here", "999 "), Lines, (status, lines) => $"HTTP/1.1 {status}\r\n{lines}");

    private static readonly Gen<string> Delimited = Gen.Select(Head, Framed, (head, rest) => head + rest);

    private static readonly Gen<string> Valid =
        Gen.OneOf<string>(Delimited, Gen.Select(Head, Content, (head, text) => $"{head}\r\n{text}"));

    private static readonly Gen<(int Place, int Removed, string Inserted)> Edit =
        Gen.Select(Gen.Int[0, 200], Gen.Int[0, 2], Gen.String[Gen.Char["\r\n \t:;,-+0f\0\v"], 0, 2]);

    /// <summary>The most bytes that one read gives.</summary>
    private static readonly Gen<int> Packet = Gen.OneOf(1, 2, 7, 1460, int.MaxValue);

    [Fact]
    public Task A_valid_answer_reads_as_in_HttpClient_however_it_is_split() =>
        Gen.Select(Valid, Packet).SampleAsync(
            async (answer, packet) =>
                Assert.Equal(Assert.IsType<Reading>(await TheirsAsync(answer)), await OursAsync(answer, packet)),
            iter: 500, threads: 1);

    [Fact]
    public Task A_damaged_answer_is_refused_or_has_the_status_and_body_that_HttpClient_finds() =>
        Gen.Select(Valid, Packet, Edit.Array[1, 3])
            .SampleAsync(
                async (answer, packet, edits) =>
                {
                    foreach (var (place, removed, inserted) in edits)
                    {
                        var at = place % (answer.Length - 2);
                        answer = answer[..at] + inserted + answer[(at + removed)..];
                    }

                    var ours = await OursAsync(answer, packet);
                    Assert.Equal(await OursAsync(answer, int.MaxValue), ours);
                    if (ours is not null && await TheirsAsync(answer) is { } theirs)
                    {
                        Assert.Equal((theirs.Status, theirs.Body), (ours.Status, ours.Body));
                    }
                },
                iter: 2000, threads: 1);

    [Fact]
    public Task An_answer_that_is_cut_anywhere_never_passes_for_whole() =>
        Gen.Select(Delimited, Gen.Int[1, 80], Packet).SampleAsync(
            async (answer, missing, packet) => Assert.Null(await OursAsync(answer[..^Math.Min(missing, answer.Length)], packet)),
            iter: 500, threads: 1);

    [Fact]
    public Task Each_answer_on_a_connection_ends_just_where_the_next_begins() =>
        Gen.Select(Delimited.Array[2, 4], Packet).SampleAsync(
            async (answers, packet) =>
            {
                var reader = new AnswerReader(new Connection(string.Concat(answers), packet));
                foreach (var answer in answers)
                {
                    Assert.Equal(await OursAsync(answer, packet), await ReadAsync(reader));
                }

                Assert.True(reader.IsBetweenAnswers);
            },
            iter: 200, threads: 1);

    [Theory]
    [InlineData(Ok + "Content-Length: 1\r\nContent-Length: 2\r\n\r\nab")]
    [InlineData(Ok + "Content-Length: 1, 2\r\n\r\nab")]
    [InlineData(Ok + "Content-Length: +1\r\n\r\na")]
    [InlineData(Ok + "Content-Length: 1 1\r\n\r\na")]
    [InlineData(Ok + "Content-Length:\r\n\r\n")]
    [InlineData(Ok + "Content-Length: 9223372036854775808\r\n\r\n")]
    [InlineData(Ok + "Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n")]
    [InlineData(Ok + "Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n")]
    [InlineData(Ok + "Transfer-Encoding: identity\r\n\r\n")]
    [InlineData(Ok + " Content-Length: 0\r\n\r\n")]
    [InlineData(Ok + "A: b\rContent-Length: 0\r\n\r\n")]
    [InlineData("HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n")]
    [InlineData("HTTP/1.1 099 No\r\n\r\n")]
    [InlineData("HTTP/1.1 2000\r\n\r\n")]
    [InlineData("HTTP/2.0 200 OK\r\n\r\n")]
    [InlineData("\r\n" + Ok + "\r\n")]
    [InlineData(Chunked + "1\na\r\n0\r\n\r\n")]
    [InlineData(Chunked + "1;a\rb\r\na\r\n0\r\n\r\n")]
    [InlineData(Chunked + "1\r\nab\r\n0\r\n\r\n")]
    [InlineData(Chunked + "0x1\r\na\r\n0\r\n\r\n")]
    [InlineData(Chunked + "\r\n\r\n")]
    [InlineData(Chunked + "ffffffffffffffff\r\n\r\n")]
    [InlineData(Chunked + "10000000000000000\r\n\r\n")]
    public Task Framing_that_could_be_read_in_two_ways_is_refused(string answer) =>
        Assert.ThrowsAsync<BadAnswerException>(() => ReadAsync(new(new Connection(answer, packet: 3))));

    [Theory]
    [InlineData("0;", AnswerReader.MaxChunkLine - 4, "\r\n\r\n")]
    [InlineData("0\r\nA:", HeadLimits.AnswerBytes - 6, "\r\n\r\n")]
    public async Task A_chunks_line_and_the_trailers_have_limits(string before, int room, string after)
    {
        Assert.NotNull(await OursAsync(Chunked + before + new string('a', room) + after, packet: 1460));
        Assert.Null(await OursAsync(Chunked + before + new string('a', room + 1) + after, packet: 1460));
    }

    /// <summary>Null if it is refused. Any other exception fails the test.</summary>
    private static async Task<Reading?> OursAsync(string answer, int packet)
    {
        try
        {
            return await ReadAsync(new(new Connection(answer, packet)));
        }
        catch (IOException)
        {
            return null;
        }
    }

    private static async Task<Reading> ReadAsync(AnswerReader reader)
    {
        var head = await reader.ReadHeadAsync("GET", HeadLimits.AnswerBytes, default);
        var body = new StringBuilder();
        while (await reader.ReadAsync(default) is { IsEmpty: false } part)
        {
            body.Append(Encoding.Latin1.GetString(part.Span));
        }

        return new(head.Status, head.Reason, Text(head.Fields), body.ToString(), Text(reader.Trailers));
    }

    private static async Task<Reading?> TheirsAsync(string answer)
    {
        using var client = new HttpClient(new SocketsHttpHandler
        {
            UseProxy = false,
            AllowAutoRedirect = false,
            ResponseHeaderEncodingSelector = (_, _) => Encoding.Latin1,
            ConnectCallback = (_, _) => new(new Connection(answer, int.MaxValue)),
        });
        try
        {
            using var response = await client.GetAsync("http://127.0.0.1/");
            var body = Encoding.Latin1.GetString(await response.Content.ReadAsByteArrayAsync());
            return new((int)response.StatusCode, response.ReasonPhrase, Of(response.Headers), body, Of(response.TrailingHeaders));
        }
        catch (HttpRequestException)
        {
            return null;
        }

        static string Of(System.Net.Http.Headers.HttpHeaders headers) =>
            Text(headers.NonValidated.SelectMany(header => header.Value.Select(value => new Field(header.Key, value))));
    }

    private static string Text(IEnumerable<Field> fields) => string.Join('\n', fields
        .Where(field => !field.IsHopByHop)
        .Select(field => field with { Name = field.Name.ToUpperInvariant() })
        .OrderBy(field => field.Name));

    private sealed record Reading(int Status, string? Reason, string Headers, string Body, string Trailers);

    /// <summary>It gives the text and then ends, and drops what is written.</summary>
    private sealed class Connection(string text, int packet) : MemoryStream(Encoding.Latin1.GetBytes(text))
    {
        public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
            base.ReadAsync(buffer[..Math.Min(buffer.Length, packet)], cancellationToken);

        public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default) =>
            default;
    }
}
