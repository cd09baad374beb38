using System.Text.RegularExpressions;
using RingOperator.Proxy.Messages;

namespace RingOperator.Sidecar.Tests.Transparency;

/// <summary>Compares what was received straight with what was received through sidecars.</summary>
internal static class Differences
{
    /// <summary>The date of a scripted answer. Any other is the time of day, which no two runs share.</summary>
    public const string FixedDate = "Sun, 06 Nov 1994 08:49:37 GMT";

    /// <summary>The differences that any message may show, by their names in docs/http.md, and how each is hidden.</summary>
    public static readonly Dictionary<string, Func<Message, Message>> General = new()
    {
        ["Names and order"] = message => message with { Headers = Sorted(message.Headers), Trailers = Sorted(message.Trailers) },
        ["Connection headers"] = message =>
            message.Without(header => header.Is("Connection") || header.Is("Keep-Alive") || header.Is("Proxy-Connection")),
        ["The ring's headers"] = message => message.Without(header =>
            message.Receiver == Message.App && (header.Is("Ring-Slot") || header.Is("Ring-Epoch") || header.Is("Ring-Role"))),
        ["The client's address"] = message => message with { Headers = [.. message.Headers.SelectMany(WithoutLoopback)] },
        ["Date"] = message =>
            message.Without(header => message.Receiver == Message.Client && header.Is("Date") && header.Value != FixedDate),
    };

    /// <summary>The lines that only the straight run has, with a minus, and those that only the other has, with a plus.</summary>
    /// <param name="shown">A general difference that is not to be hidden.</param>
    public static List<string> Between(IEnumerable<Message> straight, IEnumerable<Message> through, string? shown = null)
    {
        var (before, after) = (Lines(straight, shown), Lines(through, shown));
        List<string> changes =
            [.. Surplus(before, after).Select(line => $"- {line}"), .. Surplus(after, before).Select(line => $"+ {line}")];
        return changes is [] && !before.SequenceEqual(after) ? ["the order has changed"] : changes;
    }

    private static List<string> Lines(IEnumerable<Message> messages, string? shown) =>
    [
        .. messages.SelectMany(message =>
            General.Where(rule => rule.Key != shown).Aggregate(message, (left, rule) => rule.Value(left)).Lines()),
    ];

    private static List<string> Surplus(List<string> lines, List<string> others)
    {
        var unmatched = others.ToList();
        return lines.FindAll(line => !unmatched.Remove(line));
    }

    /// <summary>Lines with one name keep their order, which has a meaning.</summary>
    private static List<Field> Sorted(List<Field> fields) =>
        [.. fields.Select(field => field with { Name = field.Name.ToLowerInvariant() }).OrderBy(field => field.Name)];

    private static Field[] WithoutLoopback(Field header) => !header.Is("X-Forwarded-For") ? [header]
        : header.Value == "127.0.0.1" ? []
        : [header with { Value = Regex.Replace(header.Value, @", 127\.0\.0\.1$", "") }];
}
