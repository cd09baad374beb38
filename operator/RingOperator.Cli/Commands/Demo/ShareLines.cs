namespace RingOperator.Cli.Commands.Demo;

/// <summary>
/// The demo for a pipe or a log: each stage's name, a line now and then while vnodes move, and one when it ends.
/// </summary>
internal sealed class ShareLines(TextWriter output)
{
    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(750);
    private DemoFrame? _last;

    public void Show(DemoFrame frame)
    {
        if (frame.Stage != _last?.Stage)
        {
            output.WriteLine(frame.Stage);
            _last = frame;
        }

        var moved = frame.VnodesToMove > 0 && frame.VnodesToMove != _last.VnodesToMove;
        if (frame.Settled || (moved && frame.Elapsed - _last.Elapsed >= Period))
        {
            var shares = string.Join("  ", frame.Members.Select(member => $"{member.Name} {member.Share * 100,2:F0}%"));
            output.WriteLine(
                $"  {frame.Elapsed.TotalSeconds,4:F1}s  {shares}  ({(frame.Settled ? frame.Traffic : frame.Progress)})");
            _last = frame;
        }
    }
}
