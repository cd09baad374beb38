using Npgsql;
using RingOperator.Routing;

namespace Workers;

/// <summary>The tables of database/2-tables.sql. A write under an old epoch throws.</summary>
internal sealed class JobTable(NpgsqlDataSource database)
{
    public async Task FenceAsync(SlotRange slots, long epoch, CancellationToken cancel)
    {
        await using var command = Command("CALL acquire($1, $2, $3)", slots.First, slots.Last, epoch);
        await command.ExecuteNonQueryAsync(cancel);
    }

    public async Task<int[]> SlotsWithJobsAsync(SlotRange slots, CancellationToken cancel)
    {
        await using var command = Command(
            "SELECT ARRAY(SELECT DISTINCT slot FROM jobs WHERE slot BETWEEN $1 AND $2)", slots.First, slots.Last);
        return (int[])(await command.ExecuteScalarAsync(cancel))!;
    }

    /// <summary>Notes the start of a run of the slot's oldest job, if it has one.</summary>
    public async Task<(long Run, TimeSpan Length)?> BeginOldestAsync(int slot, long epoch, CancellationToken cancel)
    {
        const string Begin = """
            INSERT INTO runs (job, key, length, slot, epoch, worker)
            SELECT id, key, length, slot, $2, $3 FROM jobs WHERE slot = $1 ORDER BY id LIMIT 1
            RETURNING id, length
            """;
        await using var command = Command(Begin, slot, epoch, Environment.MachineName);
        await using var row = await command.ExecuteReaderAsync(cancel);
        (long, TimeSpan)? run = await row.ReadAsync(cancel) ? (row.GetInt64(0), row.GetTimeSpan(1)) : null;

        // The row comes before the commit, and no work may start on a run that was not stored.
        await row.NextResultAsync(cancel);
        return run;
    }

    /// <summary>Notes the run's end and deletes its job, or does neither.</summary>
    public async Task EndAsync(long run, CancellationToken cancel)
    {
        const string End = """
            WITH run AS (UPDATE runs SET ended = clock_timestamp() WHERE id = $1 RETURNING job)
            DELETE FROM jobs USING run WHERE jobs.id = run.job
            """;
        await using var command = Command(End, run);
        await command.ExecuteNonQueryAsync(cancel);
    }

    private NpgsqlCommand Command(string sql, params object[] values)
    {
        var command = database.CreateCommand(sql);
        command.Parameters.AddRange(Array.ConvertAll(values, value => new NpgsqlParameter { Value = value }));
        return command;
    }
}
