using System.CommandLine;
using System.Text.Json.Serialization;
using RingOperator.Cli.Output;

namespace RingOperator.Cli.Changes;

/// <summary>What a command did to one object.</summary>
/// <param name="Unchanged">It already was as asked.</param>
internal sealed record ObjectChange(string Kind, string Namespace, string Name, string Result, bool Unchanged)
{
    public static void Write(ParseResult parsed, OutputOption format, ObjectChange[] changes)
    {
        if (!format.TryWrite(parsed, changes, ChangeJson.Default.ObjectChangeArray))
        {
            Array.ForEach(changes, change => parsed.InvocationConfiguration.Output.WriteLine(Terminal.Printable(
                $"{change.Kind.ToLowerInvariant()}/{change.Name} {change.Result}{(change.Unchanged ? " (no change)" : "")}")));
        }
    }
}

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(ObjectChange[]))]
internal sealed partial class ChangeJson : JsonSerializerContext;
