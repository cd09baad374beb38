using System.Text.Json;

namespace RingOperator.Examples.Tests;

/// <summary>Reads what a process of examples/hocuspocus printed as it loaded and unloaded documents.</summary>
internal static class DocumentLog
{
    public static List<Tenure> Read(string holder, IEnumerable<string> lines)
    {
        var (open, ended) = (new Dictionary<string, Tenure>(), new List<Tenure>());
        foreach (var line in lines.Where(line => line.Contains("{\"event\"", StringComparison.Ordinal) && line.EndsWith('}')))
        {
            var entry = JsonSerializer.Deserialize<Entry>(line[line.IndexOf('{')..], JsonSerializerOptions.Web)!;
            var at = DateTimeOffset.FromUnixTimeMilliseconds(entry.At);
            if (entry.Event == "loaded")
            {
                open.Add(entry.Document, new(entry.Document, holder, at, Ended: null));
            }
            else
            {
                Assert.True(open.Remove(entry.Document, out var tenure), $"{holder} unloaded what it had not loaded: {line}");
                ended.Add(tenure with { Ended = at });
            }
        }

        return [.. ended, .. open.Values];
    }

    private sealed record Entry(string Event, string Document, long At);
}
