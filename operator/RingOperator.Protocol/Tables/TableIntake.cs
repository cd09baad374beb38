using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Ownership;
using RingOperator.Routing;

namespace RingOperator.Protocol.Tables;

/// <summary>
/// Where a source delivers what it finds. Whatever that is, the last good table stays until a newer good one comes.
/// </summary>
internal sealed partial class TableIntake(LocalMember local, TableFreshness freshness, ILogger log)
{
    /// <param name="open">Reads the table; null if the source has none.</param>
    public void Deliver(Func<RoutingTable?> open, string? version = null)
    {
        var (table, problem) = Read(open);
        var before = local.View.Table;
        local.OfferTable(table, version);
        if (local.View.Table != before)
        {
            LogAdopted(log, table!.Generation, table.Members.Length, table.Moves.Length);
        }

        Report(problem ?? (local.View.SourceLost
            ? $"The source has generation {table!.Generation}, older than {local.View.Generation}."
            : null));
        StillCurrent();
    }

    /// <summary>The source has nothing new.</summary>
    public void StillCurrent()
    {
        if (!local.View.SourceLost)
        {
            freshness.Confirm();
        }
    }

    public void Report(string? problem)
    {
        if (freshness.Report(problem) && problem is not null)
        {
            LogProblem(log, local.View.Generation, problem);
        }
    }

    private (RoutingTable? Table, string? Problem) Read(Func<RoutingTable?> open)
    {
        try
        {
            var (table, ring) = (open(), local.View.Self.Ring);
            return table is null ? (null, "There is no routing table at its source.")
                : table.Ring != ring ? (null, $"The routing table is for ring {table.Ring}, and this sidecar for {ring}.")
                : (table, null);
        }
        catch (TableFormatException error)
        {
            return (null, error.Message);
        }
    }

    [LoggerMessage(LogLevel.Information, "Routing by generation {Generation}: {Members} members, {Moves} moves")]
    private static partial void LogAdopted(ILogger log, long generation, int members, int moves);

    [LoggerMessage(LogLevel.Warning, "Keeping generation {Generation}: {Problem}")]
    private static partial void LogProblem(ILogger log, long generation, string problem);
}
