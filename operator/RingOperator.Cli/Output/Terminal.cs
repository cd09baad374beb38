using Spectre.Console;

namespace RingOperator.Cli.Output;

/// <summary>Output for people: columns as kubectl sets them, styled only on a terminal.</summary>
internal static class Terminal
{
    /// <summary>
    /// Shows control characters as escapes, so that text from a file or a cluster cannot break lines, reverse them or drive the
    /// terminal.
    /// </summary>
    public static string Printable(string text) => string.Concat(text.Select(character =>
        char.IsControl(character) || SteersLayout(character) ? $"\\u{(int)character:x4}" : $"{character}"));

    /// <summary>Whether this is a terminal that understands escape codes.</summary>
    public static bool IsScreen(TextWriter output) =>
        output == Console.Out && !Console.IsOutputRedirected && AnsiConsole.Profile.Capabilities.Ansi;

    public static bool IsStyled(TextWriter output) => output is Frame frame
        ? frame.Styled
        : IsScreen(output) && Environment.GetEnvironmentVariable("NO_COLOR") is null or "";

    /// <summary>The text made printable, and coloured if that suits the output.</summary>
    public static string Paint(TextWriter output, string text, Tone tone) =>
        tone != Tone.Plain && IsStyled(output) ? $"\e[38;5;{(int)tone}m{Printable(text)}\e[0m" : Printable(text);

    /// <param name="part">From 0 to 1. Anything above 0 shows, and only 1 fills the bar.</param>
    public static string Bar(TextWriter output, double part, int width)
    {
        var full = part >= 1 ? width : part > 0 ? Math.Clamp((int)Math.Round(part * width), 1, width - 1) : 0;
        var blocks = output.Encoding.WebName.StartsWith("utf", StringComparison.Ordinal) ? "█·" : "#.";
        return new string(blocks[0], full) + new string(blocks[1], width - full);
    }

    public static void Warn(TextWriter errors, string warning) => errors.WriteLine($"warning: {Printable(warning)}");

    /// <param name="numbers">The columns to set flush right.</param>
    /// <param name="tone">The colour of a cell, from its row and its column's heading.</param>
    public static void WriteTable(
        TextWriter output, string[] headings, Range numbers, IEnumerable<string[]> rows,
        Func<string[], string, Tone>? tone = null)
    {
        var (first, count) = numbers.GetOffsetAndLength(headings.Length);
        var grid = new Grid();
        for (var column = 0; column < headings.Length; column++)
        {
            var isNumber = column >= first && column < first + count;
            grid.AddColumn(new GridColumn { NoWrap = true, Alignment = isNumber ? Justify.Right : Justify.Left });
        }

        grid.AddRow([.. headings.Select(heading => new Text(heading, new Style(decoration: Decoration.Bold)))]);
        foreach (var row in rows)
        {
            grid.AddRow([.. row.Select((cell, column) =>
                new Text(Printable(cell), StyleOf(tone?.Invoke(row, headings[column]))))]);
        }

        using var text = new StringWriter();
        var console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(text),
            Ansi = IsStyled(output) ? AnsiSupport.Yes : AnsiSupport.No,
            ColorSystem = ColorSystemSupport.EightBit,
            Enrichment = new ProfileEnrichment { UseDefaultEnrichers = false },
        });

        // A row is never wrapped, so that it can be copied and searched.
        console.Profile.Width = 1 << 20;
        console.Write(grid);
        foreach (var line in text.ToString().AsSpan().TrimEnd().EnumerateLines())
        {
            output.WriteLine(line.TrimEnd());
        }
    }

    /// <summary>Unicode's separators of lines and paragraphs, and its marks that set the direction of text.</summary>
    private static bool SteersLayout(char character) =>
        character is (>= '\u2028' and <= '\u202e') or (>= '\u2066' and <= '\u2069');

    private static Style StyleOf(Tone? tone) => tone is null or Tone.Plain ? Style.Plain : new(Color.FromInt32((int)tone));
}

/// <summary>A colour, by its number in the terminal's own palette.</summary>
internal enum Tone
{
    Plain = 0,
    Bad = 1,
    Good = 2,
    Caution = 3,
    Calm = 6,
}
