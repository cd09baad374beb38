using System.Text.Json;
using RingOperator.Proxy.Messages;

namespace RingOperator.Sidecar.Tests.Transparency;

/// <summary>A request for a stock client to make, and how a stock server is to answer it.</summary>
internal sealed record Call(string Name, string Method, string Target = "/a")
{
    public string[][] Headers { get; init; } = [];

    /// <summary>Null for a request without a body.</summary>
    public int? Bytes { get; init; }

    public bool Expects { get; init; }

    /// <summary>The server answers without reading the body.</summary>
    public bool Refused { get; init; }

    /// <summary>Neither body has a length.</summary>
    public bool Streamed { get; init; }

    /// <summary>Each body has a trailer, if its sender can.</summary>
    public bool Trailers { get; init; }

    /// <summary>A 103 comes first, if the server can.</summary>
    public bool Hints { get; init; }

    public int Status { get; init; } = 200;

    public string[][] AnswerHeaders { get; init; } = [];

    public int AnswerBytes { get; init; } = 5;
}

/// <summary>A message as a stock client or server reports it.</summary>
/// <param name="Headers">Names and values in turn.</param>
/// <param name="Body">Its hash.</param>
internal sealed record Seen(string Start, string[] Headers, string? Body = null, string[]? Trailers = null)
{
    /// <summary>Of an answer: the request, which the server has put in a header, and the answer itself.</summary>
    public IEnumerable<Message> Messages()
    {
        var answer = As(Message.Client);
        if (answer["X-Seen"] is { } request)
        {
            yield return JsonSerializer.Deserialize<Seen>(Convert.FromBase64String(request), JsonSerializerOptions.Web)!
                .As(Message.App);
        }

        yield return answer.Without(header => header.Is("X-Seen"));
    }

    private static List<Field> Pairs(string[]? parts) => [.. (parts ?? []).Chunk(2).Select(pair => new Field(pair[0], pair[1]))];

    private Message As(string receiver) => new(receiver, Start, Pairs(Headers)) { Body = Body ?? "", Trailers = Pairs(Trailers) };
}
