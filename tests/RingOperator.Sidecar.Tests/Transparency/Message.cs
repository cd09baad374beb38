using System.Security.Cryptography;
using System.Text;
using RingOperator.Proxy.Messages;

namespace RingOperator.Sidecar.Tests.Transparency;

/// <summary>A message, or part of one, as the app or the client received it. Each character is one byte.</summary>
/// <param name="Receiver">"app" or "client".</param>
/// <param name="Start">The request line or the status line.</param>
internal sealed record Message(string Receiver, string? Start, List<Field> Headers)
{
    public const string App = "app", Client = "client";

    public string Body { get; init; } = "";

    public List<Field> Trailers { get; init; } = [];

    /// <summary>The connection ended before the body did.</summary>
    public bool IsBroken { get; init; }

    public string? this[string name] => Headers.Find(header => header.Is(name)).Value;

    public Message Without(Predicate<Field> unwanted) => this with { Headers = Headers.FindAll(header => !unwanted(header)) };

    public IEnumerable<string> Lines() => new[] { Start }
        .Concat(Headers.Select(header => $"{header.Name}: {Short(header.Value)}"))
        .Append(Body is "" ? null : $"body {Short(Body)}")
        .Concat(Trailers.Select(trailer => $"trailer {trailer.Name}: {trailer.Value}"))
        .Append(IsBroken ? "broken off" : null)
        .OfType<string>()
        .Select(line => $"{Receiver}: {line}");

    private static string Short(string text) => text.Length <= 80
        ? text
        : $"{text.Length} bytes, {Convert.ToHexString(SHA256.HashData(Encoding.Latin1.GetBytes(text)), 0, 8)}";
}
