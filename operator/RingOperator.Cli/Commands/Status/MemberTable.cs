using RingOperator.Cli.Output;
using RingOperator.Routing;
using static RingOperator.Cli.Output.Phrases;
using static RingOperator.Cli.Output.Terminal;

namespace RingOperator.Cli.Commands.Status;

/// <summary>A ring's members, with share and load as bars that the largest of each fills.</summary>
internal static class MemberTable
{
    private const int MostRows = 30;
    private const int BarWidth = 12;

    public static void Write(TextWriter output, RingReport ring, DateTimeOffset now, bool all)
    {
        var members = ring.Members!;
        var widest = members.Max(member => Math.Max(member.Share, member.TargetShare));
        var busiest = members.Max(LoadOf);
        var percent = members.Count > 100 ? "0.00%" : "0.0%";
        List<(string Heading, Func<MemberLine, string> Cell)> columns =
        [
            ("MEMBER", member => member.Name),
            ("ZONE", member => member.Zone ?? "-"),
            ("STATE", member => member.State),
            ("SHARE", member => $"{Bar(output, member.Share / widest, BarWidth)} {member.Share.ToString(percent, null),6}"),
            ("TARGET", member => $"{member.TargetShare.ToString(percent, null),6}"),
        ];
        if (members.Exists(member => member.TableGeneration is not null))
        {
            var (format, unit) = ring.LoadSignal switch
            {
                LoadSignal.Connections => ("N0", " open"),
                LoadSignal.App => (busiest < 100 ? "N2" : "N0", ""),
                _ => ("N0", "/s"),
            };
            var digits = busiest?.ToString(format, null).Length ?? 0;
            columns.Add(("LOAD", member => LoadOf(member) is { } load
                ? $"{Bar(output, load / busiest!.Value, BarWidth)} {load.ToString(format, null).PadLeft(digits)}{unit}"
                : "-"));
            columns.Add(("TABLE", member => member.TableGeneration switch { null => "-", 0 => "none", var held => $"{held}" }));
        }

        columns.Add(("NOTES", member => string.Join(", ", Notes(member, ring, now))));
        var shown = members.OrderByDescending(member => Urgency(member, ring))
            .ThenByDescending(LoadOf)
            .Take(all ? int.MaxValue : MostRows);
        WriteTable(
            output,
            [.. columns.Select(column => column.Heading)],
            numbers: ..0,
            InNameOrder(shown, member => member.Name).Select(member => columns.Select(column => column.Cell(member)).ToArray()),
            (row, heading) =>
                heading switch { "STATE" or "SHARE" => StatusText.ToneOf(row[2]), "LOAD" => Tone.Calm, _ => Tone.Plain });
        if (!all && members.Count > MostRows)
        {
            WriteTotals(output, members);
        }

        double? LoadOf(MemberLine member) =>
            ring.LoadSignal is null or LoadSignal.Requests ? member.RequestsPerSecond : member.Load;
    }

    private static void WriteTotals(TextWriter output, List<MemberLine> members)
    {
        var states = members.CountBy(member => member.State).OrderByDescending(state => state.Value);
        output.WriteLine($"These {MostRows} matter most; --all shows every one. "
            + $"In all: {string.Join(", ", states.Select(state => $"{state.Value:N0} {state.Key}"))}.");
        var held = members.Select(member => member.TableGeneration).OfType<long>().CountBy(generation => generation)
            .OrderByDescending(table => table.Value).Select(table => $"{table.Value:N0} at {table.Key}").ToList();
        if (held.Count > 0)
        {
            output.WriteLine($"Sidecars by table: {string.Join(", ", held.Take(5))}{(held.Count > 5 ? ", ..." : ".")}");
        }
    }

    private static int Urgency(MemberLine member, RingReport ring) =>
        member.State is "Down" or "Unready" ? 5
        : member.TableGeneration < ring.TableGeneration ? 4
        : member.State != "Active" || member.Pod is not null ? 3
        : member.SidecarError is not null ? 2
        : member.Sending + member.Receiving > 0 ? 1
        : 0;

    private static IEnumerable<string> Notes(MemberLine member, RingReport ring, DateTimeOffset now) => new[]
    {
        member.Since is { } since ? $"for {Roughly(now - since)}" : null,
        member.Pod,
        member.Drain ? "drain asked" : null,
        member.Weight != 1 ? $"weight {member.Weight}" : null,
        member.TableGeneration is > 0 and var held && held < ring.TableGeneration
            ? $"{ring.TableGeneration - held} behind" : null,
        member.SidecarError is null ? null : "no answer",
        member.Sending > 0 ? $"sends {member.Sending}" : null,
        member.Receiving > 0 ? $"receives {member.Receiving}" : null,
    }.OfType<string>();
}
