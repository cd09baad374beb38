using System.Text;
using RingOperator.Cli.Input;
using RingOperator.Proxy.Messages;

namespace RingOperator.Cli.Commands.CheckHooks;

/// <summary>How to write, read and delete a key through the app's own API. The texts have places for {key} and {value}.</summary>
internal sealed record KeyApi(string Path, HttpMethod Write, string Body, List<(string Name, string Value)> Headers)
{
    /// <summary>The epoch that its requests carry.</summary>
    public long Epoch { get; init; } = 1;

    public static KeyApi From(string path, string method, string body, string[]? headers)
    {
        var pairs = (headers ?? []).Select(header => header.Split(':', 2, StringSplitOptions.TrimEntries) switch
        {
            [{ Length: > 0 } name, var value] when !header.Any(char.IsControl) => (Name: name, Value: value),
            _ => throw new InputException($"--header is '{header}'; it must be like 'X-Key: {{key}}'."),
        }).ToList();
        Require(path is ['/', ..], $"--path is '{path}'; it must start with a slash.");
        Require(
            pairs.Select(pair => pair.Value).Append(path).Any(text => text.Contains("{key}", StringComparison.Ordinal)),
            "--path or a --header must have {key} in it.");
        Require(body.Contains("{value}", StringComparison.Ordinal), "--body must have {value} in it.");
        Require(
            method is not "" && method.All(char.IsAsciiLetter), $"--method is '{method}'; it must be one such as PUT or POST.");
        return new(path, new(method.ToUpperInvariant()), body, pairs);

        static void Require(bool holds, string otherwise)
        {
            if (!holds)
            {
                throw new InputException(otherwise);
            }
        }
    }

    /// <summary>A request as the sidecar would pass it to a primary.</summary>
    /// <param name="value">Null for a request that is not a write.</param>
    public HttpRequestMessage Request(HttpMethod method, string key, int slot, string? value = null)
    {
        string Fill(string text) =>
            text.Replace("{key}", key, StringComparison.Ordinal).Replace("{value}", value, StringComparison.Ordinal);

        var request = new HttpRequestMessage(method, new Uri(Fill(Path), UriKind.Relative))
        {
            Headers = { { RingHeaders.Slot, $"{slot}" }, { RingHeaders.Epoch, $"{Epoch}" }, { RingHeaders.Role, "primary" } },
            Content = value is null ? null
                : new StringContent(Fill(Body), Encoding.UTF8, Fill(Body) is ['{' or '[' or '"', ..] ? "application/json" : null),
        };
        foreach (var (name, text) in Headers)
        {
            if (!request.Headers.TryAddWithoutValidation(name, Fill(text)) && request.Content is { } content)
            {
                content.Headers.Remove(name);
                content.Headers.TryAddWithoutValidation(name, Fill(text));
            }
        }

        return request;
    }
}
