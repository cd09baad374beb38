using System.Text;
using System.Text.RegularExpressions;
using RingOperator.Cli.Input;
using RingOperator.Cli.Output;

namespace RingOperator.Cli.Commands.Inject.Editing;

/// <summary>Writes values in the manner of the text around them. What was given in brackets stays on one line.</summary>
/// <param name="Step">One level of indentation.</param>
/// <param name="IndentsLists">Whether dashes stand further in than their list's name; kubectl's do not.</param>
internal sealed partial record YamlWriter(string NewLine, string Step, bool IndentsLists, bool Json)
{
    /// <summary>Stands for the file of a value that ringctl made up.</summary>
    public const string OwnFile = "ringctl";

    public static Node Parse(string yaml) => YamlReader.Documents(new(OwnFile, yaml))[0];

    public static bool IsBlock(Node value) => !value.Place.IsFlow && (value.Fields?.Count > 0 || value.Items?.Count > 0);

    /// <summary>Finds the habits of a document.</summary>
    public static YamlWriter Like(Node document, TextLines text)
    {
        var fields = Descend(document).SelectMany(node => node.Fields?.Values.AsEnumerable() ?? [])
            .Where(field => field.Place is { IsMerged: false, Last: { } last } && text.StartsLine(last.Start)).ToList();
        var step = fields.Where(field => field.Fields is not null).Select(StepIn).FirstOrDefault(step => step is not "");
        var list = fields.Find(field => field.Items is not null && !field.Place.IsFlow);
        var json = document.Place is { IsFlow: true, Last: { } entry } && text.Text[entry.Start] is '"' or '{';
        return new(text.NewLine, step ?? "  ", list is null || StepIn(list) is not "", json);

        string StepIn(Node field) => text.Indent(field.Place.Last!.Value.Start) is var inner
            && text.Indent(field.Place.Name.Start).Length is var outer && inner.Length > outer ? inner[outer..] : "";
    }

    /// <summary>A field or, with no name, an item of a block. The first line is not indented, and the last not ended.</summary>
    public string Entry(string? name, Node value, string indent) =>
        name is null ? $"- {Block(value, indent + "  ")}" : $"{Name(name)}:{Under(value, indent)}";

    /// <summary>What follows the colon of a field that stands at this indentation.</summary>
    public string Under(Node value, string indent)
    {
        var inner = value.Items is not null && !IndentsLists ? indent : indent + Step;
        return (IsBlock(value) ? NewLine + inner : " ") + Block(value, inner);
    }

    public string Block(Node value, string indent) => IsBlock(value)
        ? string.Join(NewLine + indent, Entries(value).Select(entry => Entry(entry.Name, entry.Value, indent)))
        : Flow(null, value, null);

    /// <summary>A value for use between brackets, with its name if it has one.</summary>
    /// <param name="indent">That of its line, or null to keep it all on that line.</param>
    public string Flow(string? name, Node value, string? indent)
    {
        var start = name is null ? "" : $"{Name(name)}: ";
        if (value is { Fields: null, Items: null })
        {
            return start + Scalar(value);
        }

        var (open, close) = value.Items is null ? ('{', '}') : ('[', ']');
        var inner = indent is not null && IsBlock(value) ? indent + Step : null;
        var entries = Entries(value).Select(entry => Flow(entry.Name, entry.Value, inner));
        return inner is null
            ? $"{start}{open}{string.Join(", ", entries)}{close}"
            : $"{start}{open}{NewLine}{inner}{string.Join($",{NewLine}{inner}", entries)}{NewLine}{indent}{close}";
    }

    /// <summary>Text that no version of YAML takes for a number, a Boolean or null, and that is safe between brackets.</summary>
    [GeneratedRegex(@"\A(?!(?i:y|n|yes|no|on|off|true|false|null)\z)(--)?[A-Za-z/]([\w./=@+-]|:(?=[\w/]))*\z")]
    private static partial Regex Word { get; }

    /// <summary>All that can be a number or a Boolean. Written without quotes, it must stay so.</summary>
    [GeneratedRegex(@"\A[-+.]?\w[\w.+-]*\z")]
    private static partial Regex Literal { get; }

    private static IEnumerable<(string? Name, Node Value)> Entries(Node value) =>
        value.Fields?.Select(field => ((string?)field.Key, field.Value))
            ?? value.Items?.Select(item => ((string?)null, item)) ?? [];

    private static IEnumerable<Node> Descend(Node node) => node.Place is { IsAlias: false, IsMerged: false }
        ? Entries(node).SelectMany(entry => Descend(entry.Value)).Prepend(node)
        : [];

    private string Name(string name) => !Json && Word.IsMatch(name) ? name : YamlOutput.Quote(name);

    private string Scalar(Node value) => value.Text switch
    {
        null => "null",
        var text when Json =>
            value.ToJson() is [not (byte)'"', ..] literal ? Encoding.UTF8.GetString(literal) : YamlOutput.Quote(text),
        var text => Word.IsMatch(text) || (!value.Quoted && Literal.IsMatch(text)) ? text : YamlOutput.Quote(text),
    };
}
