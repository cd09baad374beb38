using System.Diagnostics;

namespace RingOperator.Examples.Tests;

/// <summary>A folder of examples/ whose app has the hooks of the driver External.</summary>
/// <param name="Key">Its sidecar's <c>--key</c>, if it takes requests.</param>
/// <param name="Script">What Node.js runs. The workers have none.</param>
internal sealed record Example(string Folder, string? Key, string? Script)
{
    public static readonly Example Counter = new("counter", "path:/counters/{key}", "examples/counter/counter.ts");
    public static readonly Example Hocuspocus = new("hocuspocus", "path:/documents/{key}", "examples/hocuspocus/server.ts");
    public static readonly Example Workers = new("workers", Key: null, Script: null);

    public static Example Named(string folder) => new[] { Counter, Hocuspocus, Workers }.Single(each => each.Folder == folder);

    public LocalProcess Start(string name, int port, Database database)
    {
        var workers = Path.Combine(AppContext.BaseDirectory, "Workers.dll");
        ProcessStartInfo start = Script is null
            ? new("dotnet", [workers, $"--urls=http://127.0.0.1:{port}", $"--database={database.Address}"])
            : Programs.Node(Script);
        start.Environment["PORT"] = $"{port}";
        return new(name, database.GivenTo(start));
    }
}
