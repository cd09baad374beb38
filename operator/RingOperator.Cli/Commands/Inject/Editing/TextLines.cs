namespace RingOperator.Cli.Commands.Inject.Editing;

/// <summary>A text, asked about by position.</summary>
internal sealed record TextLines(string Text)
{
    public string NewLine => Text[EndOfLine(0)..NextLine(0)] is { Length: > 0 } end ? end : "\n";

    public int StartOfLine(int at) => Text.AsSpan(0, at).LastIndexOfAny('\r', '\n') + 1;

    /// <summary>The position of the line's break.</summary>
    public int EndOfLine(int at) => Text.AsSpan(at).IndexOfAny('\r', '\n') is >= 0 and var length ? at + length : Text.Length;

    public int NextLine(int at) =>
        EndOfLine(at) is var end && Text.AsSpan(end) is ['\r', '\n', ..] ? end + 2 : Math.Min(end + 1, Text.Length);

    public bool StartsLine(int at) => Text.AsSpan(StartOfLine(at)..at).IsWhiteSpace();

    /// <summary>The white space that reaches the position's column.</summary>
    public string Indent(int at) => StartsLine(at) ? Text[StartOfLine(at)..at] : new(' ', at - StartOfLine(at));

    /// <summary>The next position that has no white space.</summary>
    public int Skip(int at) => Text.Length - Text.AsSpan(at).TrimStart().Length;

    /// <summary>The end of the line, or of the comments after it that stand further in than a column and so are its.</summary>
    public int EndOfComments(int at, int column)
    {
        var end = EndOfLine(at);
        while (Skip(end) is var next && next < Text.Length && Text[next] == '#' && Indent(next).Length > column)
        {
            end = EndOfLine(next);
        }

        return end;
    }
}
