using Spectre.Console;

namespace RingOperator.Cli.Commands.Demo;

/// <summary>The demo for a terminal: the stages so far, and under them a live bar for each member's share.</summary>
internal static class ShareBars
{
    /// <summary>The share that fills a bar: half the ring, and room for the rounding.</summary>
    private const double FullBar = 0.52;

    /// <summary>The columns that a row needs besides its bar.</summary>
    private const int Labels = 40;

    public static Task<DemoOutcome> ShowAsync(IAnsiConsole console, Func<Action<DemoFrame>, Task<DemoOutcome>> run)
    {
        List<DemoFrame> stages = [];
        return console.Live(Text.Empty).StartAsync(live => run(frame =>
        {
            stages.RemoveAll(earlier => earlier.Stage == frame.Stage);
            stages.Add(frame);
            live.UpdateTarget(Render(stages, console.Profile));
        }));
    }

    private static Rows Render(List<DemoFrame> stages, Profile terminal)
    {
        var (frame, width) = (stages[^1], Math.Clamp(terminal.Width - Labels, 5, 60));
        var blocks = terminal.Capabilities.Unicode ? "█▒·" : "#+.";
        return new(
        [
            .. stages.Select(stage => new Markup($"[{(stage.Settled ? "green" : "bold")}]{stage.Stage,-18}[/] "
                + $"[dim]{stage.Elapsed.TotalSeconds,4:F1}s[/]  {stage.Progress}")),
            new Text(" "),
            .. frame.Members.Select(member => Row(member, width, blocks)),
            new Text(" "),
            new Markup($"  [dim]{frame.Traffic}[/]"),
        ]);
    }

    private static Markup Row(MemberShare member, int width, string blocks)
    {
        var held = Math.Min((int)Math.Ceiling(member.Share / FullBar * width), width);
        var leaving = Math.Min((int)Math.Ceiling(member.Leaving / FullBar * width), held);
        var color = member.State switch
        {
            "Active" => "green",
            "Draining" => "yellow",
            _ => "grey",
        };
        var bar = $"[{color}]{new string(blocks[0], held - leaving)}{new string(blocks[1], leaving)}[/]"
            + $"[grey]{new string(blocks[2], width - held)}[/]";
        return new Markup(
            $"  {member.Name} {bar} {member.Share * 100,5:F1}% {member.Keys,6:N0} keys  [{color}]{member.State}[/]");
    }
}
