using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Benchmarks;

/// <summary>What the operator sees of a sidecar whose app has no data: it reads each table, and moves take no time.</summary>
/// <param name="ring">As <c>namespace/name</c>.</param>
internal sealed class StandInSidecar(string ring, string name, string uid)
{
    private static readonly DateTimeOffset Origin = new(2020, 1, 1, 0, 0, 0, TimeSpan.Zero);

    private readonly Lock _lock = new();
    private TaskCompletionSource _changed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private RoutingTable? _table;
    private string? _version;
    private int _restarts;

    /// <summary>When its containers end, if they do: after it started, and before its successor will.</summary>
    public DateTimeOffset End => Origin.AddSeconds((2 * _restarts) + 1);

    public void Hear(RoutingTable table, string version) => Change(() => (_table, _version) = (table, version));

    public void Restart() => Change(() => _restarts++);

    public async Task<MemberReport> ReportAsync(string? after, CancellationToken cancel)
    {
        var (report, changed) = Read();
        if (report.Revision == after)
        {
            await changed.WaitAsync(SidecarApi.ReportWait, cancel).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        return Read().Report;
    }

    private (MemberReport Report, Task Changed) Read()
    {
        lock (_lock)
        {
            var moves = (_table?.Moves ?? []).Where(move => _table!.Members[move.Target].Name == name && !move.Cancelled);
            var report = new MemberReport(
                ring,
                uid,
                Revision: $"{_version}.{_restarts}",
                _table?.Generation ?? 0,
                Fenced: false,
                Dropping: false,
                [.. moves.Select(move => new MoveReport(move.Id, MovePhase.Done))],
                new(uid[..8] + uid[^8..], $"{uid[..24]}{_restarts:D8}", End.AddSeconds(-1)) { Key = KeyOf(uid) },
                SourceVersion: _version);
            return (report, _changed.Task);
        }
    }

    /// <summary>As long as a real fingerprint, and as hard to compress.</summary>
    private static string KeyOf(string uid) =>
        Convert.ToBase64String(System.Security.Cryptography.SHA256.HashData(System.Text.Encoding.UTF8.GetBytes(uid)));

    private void Change(Action change)
    {
        lock (_lock)
        {
            change();
            _changed.SetResult();
            _changed = new(TaskCreationOptions.RunContinuationsAsynchronously);
        }
    }
}
