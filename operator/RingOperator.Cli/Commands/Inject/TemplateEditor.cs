using System.Text.Json;
using System.Text.Json.Nodes;
using RingOperator.Cli.Commands.Inject.Editing;
using RingOperator.Cli.Input;
using RingOperator.Injection;

namespace RingOperator.Cli.Commands.Inject;

/// <summary>Makes a pod's edits in the text of its template, laid out as people write them.</summary>
internal static class TemplateEditor
{
    public static void Apply(PodPatch patch, Part template, List<Remark> remarks)
    {
        foreach (var entry in patch.Entries)
        {
            switch (entry)
            {
                case SetField set:
                    template.At(set.Path).Set(LayOut(set.Value));
                    break;
                case AppendItem append:
                    template.At(append.Path).Append(LayOut(append.Item));
                    break;
                case Remark remark:
                    remarks.Add(remark);
                    break;
            }
        }
    }

    /// <param name="owner">The name of the field whose value this is, or is an item of.</param>
    private static Node LayOut(JsonNode value, string? owner = null)
    {
        var node = new Node(YamlWriter.OwnFile, Line: 1);
        return value switch
        {
            JsonObject fields => node with
            {
                Fields = new(fields.Select(field => KeyValuePair.Create(field.Key, LayOut(field.Value!, field.Key)))),
                Place = new() { IsFlow = StaysOnOneLine(owner) },
            },
            JsonArray items => node with { Items = [.. items.Select(item => LayOut(item!, owner))] },
            _ => node with { Text = $"{value}", Quoted = value.GetValueKind() == JsonValueKind.String && !IsQuantity(owner) },
        };
    }

    private static bool StaysOnOneLine(string? owner) => owner is "valueFrom" or "ports" or "httpGet" or "exec" or "volumeMounts"
        or "requests" or "limits" or "capabilities" or "seccompProfile" or "serviceAccountToken" or "configMap" or "matchLabels";

    /// <summary>Kubernetes takes a quantity as a number or as a string, so it needs no quotes.</summary>
    private static bool IsQuantity(string? owner) => owner is "cpu" or "memory";
}
