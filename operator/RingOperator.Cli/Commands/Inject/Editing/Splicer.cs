using RingOperator.Cli.Input;

namespace RingOperator.Cli.Commands.Inject.Editing;

/// <summary>Puts a text in place of a range of another.</summary>
internal readonly record struct Splice(int Start, int End, string Text);

/// <summary>Works out the least change to a text that adds, replaces or removes one entry of an object or a list.</summary>
/// <param name="written">The text as it is.</param>
/// <param name="lines">The same with any JSON comments blanked.</param>
internal sealed class Splicer(TextLines written, TextLines lines, YamlWriter writer)
{
    /// <param name="name">Null for an item of a list.</param>
    public Splice[] Add(Node parent, string? name, Node value)
    {
        if (parent.Place.Last is not var (start, end))
        {
            return [Insert(parent.Place.End - 1, writer.Flow(name, value, null))];
        }

        var indent = lines.Indent(start);
        if (!parent.Place.IsFlow)
        {
            return [Insert(lines.EndOfComments(end, indent.Length), writer.NewLine + indent + writer.Entry(name, value, indent))];
        }

        if (!lines.StartsLine(start))
        {
            return [Insert(end, $", {writer.Flow(name, value, null)}")];
        }

        // With the bracket on a later line, a comment stays with its entry, and a trailing comma stays one.
        var entry = writer.NewLine + indent + writer.Flow(name, value, indent);
        return lines.EndOfLine(end) >= parent.Place.End ? [Insert(end, $",{entry}")]
            : lines.Text[lines.Skip(end)] == ',' ? [Insert(lines.EndOfLine(lines.Skip(end)), $"{entry},")]
            : [Insert(end, ","), Insert(lines.EndOfLine(end), entry)];
    }

    public Splice[] Replace(Node parent, Node old, Node value)
    {
        var (place, isNew) = (old.Place, old.IsNull || (YamlWriter.IsBlock(old) && !old.Place.IsAlias));
        if (parent.Place.IsFlow || !YamlWriter.IsBlock(value))
        {
            var text = writer.Flow(null, value, lines.StartsLine(place.Name.Start) ? lines.Indent(place.Name.Start) : null);
            return [isNew ? new(place.Name.End, place.End, $": {text}") : new(place.Start, place.End, text)];
        }

        return
        [
            new(place.Name.End, place.End, ":"),
            Insert(lines.EndOfLine(place.End), writer.Under(value, lines.Indent(place.Name.Start))),
        ];
    }

    /// <summary>Removes a field. A comment after it stays.</summary>
    public Splice[] Remove(Node parent, Node field)
    {
        var (start, end) = (field.Place.Name.Start, field.Place.End);
        var splices = new List<Splice>();
        if (parent.Place.IsFlow && lines.Text[lines.Skip(end)] == ',')
        {
            end = lines.Skip(end) + 1;
        }
        else if (parent.Place.IsFlow && lines.Text.AsSpan(0, start).TrimEnd() is [.. var before, ','])
        {
            splices.Add(new(before.Length, before.Length + 1, ""));
        }

        splices.Add(written.StartsLine(start) && written.Skip(end) > lines.EndOfLine(end)
            ? new(lines.StartOfLine(start), lines.NextLine(end), "")
            : new(start, Math.Min(written.Skip(end), lines.EndOfLine(end)), ""));
        return [.. splices];
    }

    /// <summary>Puts what an alias stands for in its place.</summary>
    public Splice WriteOut(Place alias, Node value) => new(alias.Start, alias.End, writer.Flow(null, value, null));

    private static Splice Insert(int at, string text) => new(at, at, text);
}
