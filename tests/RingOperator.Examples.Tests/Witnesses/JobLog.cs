namespace RingOperator.Examples.Tests;

/// <summary>The tables of examples/workers, by the database's clock.</summary>
internal sealed class JobLog(Database database)
{
    /// <summary>Gives each key so many jobs, of a length that is random within the bounds.</summary>
    public Task AddAsync(int keys, int each, double fromSeconds, double toSeconds) => database.RunAsync(
        FormattableString.Invariant($"""
            INSERT INTO jobs (key, length)
            SELECT 'key-' || key, ({fromSeconds} + random() * {toSeconds - fromSeconds}) * interval '1 second'
            FROM generate_series(1, {each}) AS turn, generate_series(1, {keys}) AS key ORDER BY turn
            """));

    /// <summary>Adds one job to each slot, under a key of its own.</summary>
    public Task AddToEverySlotAsync(TimeSpan length) => database.RunAsync($"""
        INSERT INTO jobs (key, length) SELECT 'key-' || key, interval '{length}' FROM generate_series(1, 20000) AS key;
        DELETE FROM jobs WHERE id NOT IN (SELECT min(id) FROM jobs GROUP BY slot)
        """);

    public Task<List<Run>> RunsAsync() => database.QueryAsync(
        "SELECT id, job, slot, key, worker, began, ended FROM runs ORDER BY began",
        row => new Run(row.GetInt64(0), row.GetInt64(1), row.GetInt32(2), new(
            row.GetString(3), row.GetString(4), row.GetDateTime(5), row.IsDBNull(6) ? null : row.GetDateTime(6))));

    /// <summary>Takes away the jobs that are waiting, and gives all runs once those under way have had time to end.</summary>
    public async Task<List<Run>> FinishAsync()
    {
        await database.RunAsync("DELETE FROM jobs");
        const string UnderWay = "SELECT FROM runs WHERE ended IS NULL AND began + length + interval '15 s' > now()";
        do
        {
            await Task.Delay(TimeSpan.FromSeconds(1));
        }
        while (await database.QueryAsync(UnderWay, _ => 0) is not []);

        return await RunsAsync();
    }
}

internal sealed record Run(long Id, long Job, int Slot, Tenure Tenure);
