using System.Text;
using System.Text.RegularExpressions;

namespace RingOperator.Cli.Output;

/// <summary>Output that is put together first, so that it can replace the last on the screen without flicker.</summary>
internal sealed partial class Frame(bool styled, Encoding encoding) : StringWriter
{
    public bool Styled => styled;

    public override Encoding Encoding => encoding;

    /// <summary>Draws as many lines as fit over what the screen shows.</summary>
    public void DrawOn(TextWriter screen, int width, int height)
    {
        var (text, rows) = (new StringBuilder("\e[H"), 0);
        foreach (var line in ToString().TrimEnd().Split(NewLine))
        {
            rows += 1 + (Math.Max(Colours.Replace(line, "").Length - 1, 0) / width);
            if (rows >= height)
            {
                text.Append("...");
                break;
            }

            text.Append(line).Append("\e[K").Append(screen.NewLine);
        }

        screen.Write(text.Append("\e[J"));
    }

    [GeneratedRegex(@"\e\[[\d;]*m")]
    private static partial Regex Colours { get; }
}
