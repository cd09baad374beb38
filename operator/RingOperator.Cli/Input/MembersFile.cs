using System.Globalization;
using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Cli.Input;

/// <summary>Reads a list of <c>{name, zone?, weight?}</c>, bare or under the one field <c>members</c>.</summary>
internal static class MembersFile
{
    public const int MaxMembers = 10_000;

    private const int MaxNameLength = 253;
    private const string Example = "{name: kv-0, zone: a, weight: 1}";

    private static readonly string[] FieldNames = ["name", "zone", "weight"];

    public static List<Candidate> Read(InputFile file)
    {
        var documents = YamlReader.Documents(file);
        if (documents is [_, var second, ..])
        {
            throw second.Error("This is a second document. Give the members as one list.");
        }

        var list = documents[0].Fields?.Count == 1 ? documents[0]["members"] ?? documents[0] : documents[0];
        if (list.Items is not { Count: > 0 and <= MaxMembers })
        {
            throw list.Error(list.Fields?.Keys.ToList() is [not "members" and var name] && list[name]?.Items is not null
                ? $"{name} is not a known field.{Spelling.SuggestField(name, ["members"])}"
                : $"The members must be a list of 1 to {MaxMembers:N0} entries such as {Example}.");
        }

        var lines = new Dictionary<string, int>();
        var members = new List<Candidate>();
        foreach (var entry in list.Items)
        {
            var member = ReadMember(entry);
            members.Add(lines.TryAdd(member.Name, entry.Line)
                ? member
                : throw entry.Error($"{member.Name} is listed twice; the first is on line {lines[member.Name]}."));
        }

        return members;
    }

    private static Candidate ReadMember(Node entry)
    {
        foreach (var (field, value) in entry.Fields ?? throw entry.Error($"A member must be an object such as {Example}."))
        {
            if (!FieldNames.Contains(field))
            {
                throw value.Error($"{field} is not a known field.{Spelling.SuggestField(field, FieldNames)}");
            }
        }

        var name = Word(entry, "name") ?? throw entry.Error("This member has no name.");
        return new(name, Word(entry, "zone"), entry["weight"] is { } weight ? Weight(name, weight) : 1);
    }

    /// <summary>Takes the text as written, so that <c>zone: 01</c> and <c>zone: no</c> name zones.</summary>
    private static string? Word(Node entry, string field) => entry[field] switch
    {
        null or { Text: "" } => null,
        { Text: { Length: <= MaxNameLength } text } when !Spelling.HasInvisible(text) => text,
        var value => throw value.Error(
            $"{field} is {Show(value)}; it must be text of up to {MaxNameLength} characters, with no space or hidden character."),
    };

    private static double Weight(string name, Node value) =>
        double.TryParse(value.Text, NumberStyles.Float, CultureInfo.InvariantCulture, out var weight)
            && double.IsFinite(weight) && weight > 0
            ? weight
            : throw value.Error($"{name}'s weight is {Show(value)}; it must be a positive number such as 2 or 0.5."
                + (value.Text == "0" ? " To drain a member, leave it out." : ""));

    private static string Show(Node value) => value switch
    {
        { Text: { } text } => $"\"{(text.Length <= 64 ? text : $"{text[..60]}...")}\"",
        { Items: not null } => "a list",
        _ => "an object",
    };
}
