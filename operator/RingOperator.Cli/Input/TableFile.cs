using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using RingOperator.Routing;

namespace RingOperator.Cli.Input;

/// <summary>Reads a routing table: on its own, or from its ConfigMap as kubectl prints that.</summary>
internal static partial class TableFile
{
    /// <param name="wanted">The ring's name, used if the file has several rings' ConfigMaps.</param>
    public static RoutingTable Read(InputFile file, string? wanted)
    {
        if (TryPlainJson(file) is { } table)
        {
            return table;
        }

        var objects = YamlReader.Objects(file);
        var maps = objects.FindAll(node => (TextIn(node) ?? PackedIn(node)) is not null);
        if (maps is [])
        {
            return objects is [var only] && only["kind"] is null && only.Fields is not null
                ? Parse(only)
                : throw new InputException($"{file.Name}: It is neither a routing table nor a ConfigMap that has "
                    + $"{TableConfigMap.TextKey} or {TableConfigMap.PackedKey}.");
        }

        var map = maps is [var one] ? one : ObjectChoice.One(file, maps, wanted, suffix: TableConfigMap.NameFor(""));
        var inner = TextIn(map) is { } text
            ? new InputFile($"{file.Name}[{TableConfigMap.TextKey}]", text.Text ?? "")
            : InputFile.From($"{file.Name}[{TableConfigMap.PackedKey}]", FromBase64(PackedIn(map)!));
        return TryPlainJson(inner) ?? Parse(YamlReader.Documents(inner) switch
        {
            [var whole] => whole,
            var several => throw several[1].Error("This is a second document. Give one table."),
        });
    }

    private static Node? TextIn(Node map) => map["data"]?[TableConfigMap.TextKey];

    private static Node? PackedIn(Node map) => map["binaryData"]?[TableConfigMap.PackedKey];

    /// <summary>The usual case, and the fast way. Whatever it refuses is read again with line numbers.</summary>
    private static RoutingTable? TryPlainJson(InputFile file)
    {
        try
        {
            var json = Encoding.UTF8.GetBytes(file.Text);
            var table = RoutingTable.Parse(json);
            var hasSlip = Schema.FaultIn(JsonElement.Parse(json), RoutingJson.Default.TableDocument) is not null;
            return hasSlip || MisnamedMember(table) is not null ? null : table;
        }
        catch (Exception error) when (error is TableFormatException or JsonException or InvalidOperationException)
        {
            return null;
        }
    }

    private static RoutingTable Parse(Node table)
    {
        try
        {
            var parsed = RoutingTable.Parse(table.ToJson());
            Schema.Check(table, RoutingJson.Default.TableDocument);
            return MisnamedMember(parsed) is { } index
                ? throw table.Nearest($"members[{index}].name").Error(
                    $"members[{index}].name is \"{parsed.Members[index].Name}\"; it must have no space or hidden character.")
                : parsed;
        }
        catch (TableFormatException error) when (error.InnerException is JsonException { Path: { } jsonPath } json)
        {
            // The serializer's own words name .NET types, and lines of text that the user never saw.
            var path = jsonPath.TrimStart('$', '.');
            var node = table.Nearest(path);
            throw node.Error(MissingField.Match(json.Message) is { Success: true, Groups: [_, { Value: var name }] }
                ? $"{(path is "" ? "The table" : path)} has no {name}.{Misspelt(node, name)}"
                : json.Message.Contains("Path:", StringComparison.Ordinal)
                ? $"{path} has a value of the wrong type. docs/table.md describes the format."
                : $"{path}: {json.Message}{Spelling.Suggest(node.Text, ChoicesIn(json.Message))}");
        }
        catch (TableFormatException error)
        {
            throw table.Nearest(FaultyField.Match(error.Message).Value).Error(error.Message);
        }
    }

    /// <summary>No pod has such a name, so a plan would take the member for one that leaves with all its data.</summary>
    private static int? MisnamedMember(RoutingTable table) =>
        table.Members.ToList().FindIndex(member => Spelling.HasInvisible(member.Name)) is >= 0 and var index ? index : null;

    private static string[] ChoicesIn(string message) =>
        message.Split("use one of ") is [_, var names] ? names.TrimEnd('.').Split(", ") : [];

    private static string Misspelt(Node parent, string name) =>
        parent.Fields?.Keys.FirstOrDefault(given => Spelling.Suggest(given, [name]) is not null) is { } typo
            ? $" Did you mean that by {typo}?"
            : "";

    private static byte[] FromBase64(Node value)
    {
        try
        {
            return Convert.FromBase64String(value.Text ?? "");
        }
        catch (FormatException)
        {
            throw value.Error($"{TableConfigMap.PackedKey} is not valid base64.");
        }
    }

    [GeneratedRegex(@"missing required properties[^']*'(\w+)'")]
    private static partial Regex MissingField { get; }

    [GeneratedRegex(@"(?<=: )\w+(\[\d+\])?")]
    private static partial Regex FaultyField { get; }
}
