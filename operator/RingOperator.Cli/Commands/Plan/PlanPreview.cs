using System.Collections.Immutable;
using System.Text.Json.Serialization;
using static RingOperator.Cli.Output.Phrases;
using static RingOperator.Cli.Output.Terminal;

namespace RingOperator.Cli.Commands.Plan;

/// <summary>What a plan moves, from whom to whom.</summary>
/// <param name="TableGeneration">The table that it starts from.</param>
/// <param name="Copies">All copies, once the ring has settled.</param>
internal sealed record PlanPreview(
    string Ring, long TableGeneration, int Vnodes, int Copies, int CopiesMoved,
    List<PlannedMember> Members, List<Transfer> Transfers)
{
    private const int MostRows = 40;

    public static PlanPreview Of(RingPlan plan)
    {
        var names = plan.Members.Select(member => member.Name).ToList();
        var (before, after) = (Held(plan.Before), Held(plan.Table.Owners));
        var transfers = plan.Before.Zip(plan.Table.Owners).SelectMany(rows =>
        {
            // A copy that takes nobody's place is one more, and comes from the primary.
            var losers = rows.First.Except(rows.Second).ToList();
            return rows.First.IsEmpty ? [] : rows.Second.Except(rows.First)
                .Select((gainer, at) => (From: names[at < losers.Count ? losers[at] : rows.First[0]], To: names[gainer]));
        }).CountBy(pair => pair).Select(count => new Transfer(count.Key.From, count.Key.To, count.Value)).ToList();
        return new(
            plan.Table.Ring,
            plan.From!.Generation,
            plan.Table.Owners.Length,
            after.Values.Sum(),
            transfers.Sum(transfer => transfer.Copies),
            [
                .. InNameOrder(plan.Members.Select((member, index) => new PlannedMember(
                    member.Name, member.Zone, before.GetValueOrDefault(index), after.GetValueOrDefault(index))),
                    member => member.Name),
            ],
            InOrder(transfers));
    }

    public void WriteTransfers(TextWriter output)
    {
        if (Transfers is [])
        {
            return;
        }

        output.WriteLine();
        var shown = InOrder(Transfers.OrderByDescending(transfer => transfer.Copies).Take(MostRows));
        var rows = shown.Select(each => new[] { each.From, each.To, $"{each.Copies}" });
        WriteTable(output, ["FROM", "TO", "COPIES"], numbers: 2.., rows);
        if (Transfers.Count > MostRows)
        {
            output.WriteLine($"These are the {MostRows} largest of {Transfers.Count:N0}; -o json has all.");
        }
    }

    private static List<Transfer> InOrder(IEnumerable<Transfer> transfers) =>
        [.. InNameOrder(InNameOrder(transfers, transfer => transfer.To), transfer => transfer.From)];

    private static Dictionary<int, int> Held(IEnumerable<ImmutableArray<int>> owners) =>
        owners.SelectMany(row => row).CountBy(owner => owner).ToDictionary();
}

internal sealed record PlannedMember(string Name, string? Zone, int CopiesBefore, int CopiesAfter);

internal sealed record Transfer(string From, string To, int Copies);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull)]
[JsonSerializable(typeof(PlanPreview))]
internal sealed partial class PlanJson : JsonSerializerContext;
