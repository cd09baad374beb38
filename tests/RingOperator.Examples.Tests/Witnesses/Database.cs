using System.Diagnostics;
using Npgsql;

namespace RingOperator.Examples.Tests;

/// <summary>An example's PostgreSQL, as a test sees it.</summary>
internal sealed class Database(string host, int port = 5432) : IAsyncDisposable
{
    public const string Password = "change-me";

    private readonly NpgsqlDataSource _source = NpgsqlDataSource.Create(
        $"Host={host};Port={port};Username=postgres;Password={Password};GSS Encryption Mode=Disable");

    public string Address => $"Host={host};Port={port}";

    public ProcessStartInfo GivenTo(ProcessStartInfo start)
    {
        (start.Environment["PGHOST"], start.Environment["PGPORT"]) = (host, $"{port}");
        (start.Environment["PGUSER"], start.Environment["PGPASSWORD"]) = ("postgres", Password);
        return start;
    }

    public async Task<bool> AnswersAsync()
    {
        try
        {
            await RunAsync("SELECT");
            return true;
        }
        catch (NpgsqlException)
        {
            return false;
        }
    }

    public Task RunAsync(string sql) => QueryAsync(sql, _ => 0);

    public async Task<List<T>> QueryAsync<T>(string sql, Func<NpgsqlDataReader, T> read)
    {
        await using var command = _source.CreateCommand(sql);
        await using var row = await command.ExecuteReaderAsync();
        var rows = new List<T>();
        while (await row.ReadAsync())
        {
            rows.Add(read(row));
        }

        return rows;
    }

    /// <summary>Writes the rows back as a holder under that epoch would, and says whether the fence refused it.</summary>
    public async Task<bool> RefusesAsync(string table, string where, long epoch)
    {
        try
        {
            await RunAsync($"UPDATE {table} SET epoch = {epoch} WHERE {where}");
            return false;
        }
        catch (PostgresException error) when (error.MessageText.Contains("old epoch", StringComparison.Ordinal))
        {
            return true;
        }
    }

    public ValueTask DisposeAsync() => _source.DisposeAsync();
}
