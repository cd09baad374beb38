using System.Diagnostics;

namespace RingOperator.Examples.Tests;

/// <summary>Debian's PostgreSQL on loopback, started by the example's own script with the example's own tables.</summary>
internal sealed class LocalPostgres : IAsyncDisposable
{
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("ring-postgres-");
    private readonly LocalProcess _server;

    public LocalPostgres(string example)
    {
        string[] files = ["postgres/start.sh", "postgres/1-fences.sql", $"{example}/database/2-tables.sql"];
        foreach (var file in files)
        {
            File.Copy(Programs.PathOf($"examples/{file}"), Path.Combine(_folder.FullName, Path.GetFileName(file)));
        }

        var port = LocalProcess.FreePort();
        Database = new("127.0.0.1", port);
        var start = new ProcessStartInfo("sh", ["start.sh", "-h", "127.0.0.1", "-p", $"{port}", "-F"])
        {
            WorkingDirectory = _folder.FullName,
            Environment =
            {
                ["PATH"] = "/usr/lib/postgresql/15/bin:/usr/bin:/bin",
                ["PGDATA"] = Path.Combine(_folder.FullName, "data"),
                ["SCHEMA"] = _folder.FullName,
            },
        };

        // PostgreSQL refuses to run as root.
        if (Environment.IsPrivilegedProcess)
        {
            start.UserName = "postgres";
            using var chown = Process.Start("chown", ["--recursive", "postgres", _folder.FullName]);
            chown.WaitForExit();
        }

        _server = new("postgres", Database.GivenTo(start));
    }

    public Database Database { get; }

    public Task ReadyAsync() => _server.AwaitAsync(Database.AnswersAsync);

    public async ValueTask DisposeAsync()
    {
        await Database.DisposeAsync();

        // A server that is killed leaves its shared memory behind.
        await _server.SignalAsync("QUIT");
        await _server.DisposeAsync();
        _folder.Delete(recursive: true);
    }
}
