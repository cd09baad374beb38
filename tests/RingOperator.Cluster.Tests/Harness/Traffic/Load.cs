using System.Collections.Concurrent;
using System.Diagnostics;

namespace RingOperator.Cluster.Tests;

/// <summary>Clients that write and read a set of keys until stopped, and record every operation.</summary>
internal sealed class Load : IAsyncDisposable
{
    private static readonly TimeSpan MaxDuration = TimeSpan.FromMinutes(15);

    private readonly ConcurrentQueue<Operation> _operations = [];
    private readonly Stopwatch _clock = Stopwatch.StartNew();
    private readonly DateTime _began = DateTime.UtcNow;
    private readonly Sandbox _sandbox;
    private readonly KvConnection[] _connections;
    private readonly int[] _versions;
    private readonly bool[] _inDoubt;
    private readonly int _resting;
    private Task _running = Task.CompletedTask;
    private volatile bool _stopping;
    private volatile bool _quiet;
    private volatile int _lastWritten;

    private Load(Sandbox sandbox, Uri store, int keys, bool grpc, int clients, int resting)
    {
        (_sandbox, _versions, _inDoubt, _resting) = (sandbox, new int[keys], new bool[keys], resting);

        // Half stay with a pod until it sends them away; the others keep moving, so that new pods get connections too.
        _connections = [.. Enumerable.Range(0, clients).Select(client =>
            new KvConnection(store, client % 2 == 0 ? Timeout.InfiniteTimeSpan : TimeSpan.FromSeconds(2), _clock, grpc))];
    }

    /// <summary>While it is set, one client goes on at no more than 3 requests a second, and the others wait.</summary>
    public bool Quiet
    {
        get => _quiet;
        set => _quiet = value;
    }

    /// <summary>The time by the clock of its operations.</summary>
    public TimeSpan Now => _clock.Elapsed;

    /// <summary>Writes every key once through the example's Service, and returns with the load running.</summary>
    /// <param name="resting">How many of the keys are never written again, so that nothing can hide their loss.</param>
    public static async Task<Load> StartAsync(Sandbox sandbox, int keys, bool grpc = false, int clients = 16, int resting = 0)
    {
        var load = sandbox.Own(new Load(sandbox, await KvExample.AddressAsync(sandbox), keys, grpc, clients, resting));
        await load.ForEveryKeyAsync((connection, key) => load.WriteAsync(connection, Verb.Put, key));
        load._running = Task.WhenAll(Enumerable.Range(0, clients).Select(load.RunClientAsync));
        sandbox.Say($"Wrote {keys:N0} keys; the load began at {load._began:O}.");
        return load;
    }

    /// <summary>Returns once no request is running.</summary>
    public Task StopAsync()
    {
        _stopping = true;
        return _running;
    }

    /// <summary>Stops the load, and makes its last reads on new connections to this store.</summary>
    public async Task MoveToAsync(Uri store)
    {
        await StopAsync();
        foreach (var (client, connection) in _connections.Index())
        {
            connection.Dispose();
            _connections[client] = new(store, Timeout.InfiniteTimeSpan, _clock);
        }
    }

    /// <summary>Stops the load, reads every key a last time, and gives all the operations.</summary>
    public async Task<IReadOnlyList<Operation>> FinishAsync()
    {
        await StopAsync();
        await ForEveryKeyAsync(ReadAsync);
        Assert.True(_clock.Elapsed < MaxDuration, $"The load stopped by itself after {MaxDuration}, before the test was done.");

        var times = _operations.Select(operation => (operation.End - operation.Start).TotalMilliseconds).Order().ToList();
        _sandbox.Say($"{times.Count:N0} requests on {_versions.Length:N0} keys, "
            + $"{times.Count / _clock.Elapsed.TotalSeconds:N0} a second; "
            + $"{_operations.Count(operation => operation.Error is not null)} failed. "
            + $"Median {times[times.Count / 2]:F1} ms, p99 {times[(int)(times.Count * 0.99)]:F1} ms, slowest {times[^1]:F0} ms.");
        return [.. _operations];
    }

    public async ValueTask DisposeAsync()
    {
        await StopAsync();
        Array.ForEach(_connections, connection => connection.Dispose());
        await File.WriteAllLinesAsync(
            Path.Combine(_sandbox.Folder, "operations.txt"),
            _operations.Select(operation => operation.ToString()).Prepend($"Times are since {_began:O}."));
    }

    private async Task RunClientAsync(int client)
    {
        var (connection, random) = (_connections[client], new Random(client));
        var keys = KeysOf(client).Where(key => key >= _resting).ToArray();
        while (!_stopping && _clock.Elapsed < MaxDuration)
        {
            if (Quiet)
            {
                await Task.Delay(client == 0 ? 1000 : 100);
                if (client > 0)
                {
                    continue;
                }
            }

            // Each write is read back before the next can hide its loss, and others read it at once through other pods.
            var key = keys[random.Next(keys.Length)];
            await ReadAsync(connection, key);
            await WriteAsync(connection, random.Next(10) == 0 ? Verb.Delete : Verb.Put, key);
            await Task.Delay(5);
            await ReadAsync(connection, _lastWritten);
        }
    }

    private async Task ReadAsync(KvConnection connection, int key) =>
        _operations.Enqueue(await connection.SendAsync(Verb.Get, key));

    /// <summary>A failed write may land at any time, so its key is not written again.</summary>
    private async Task WriteAsync(KvConnection connection, Verb verb, int key)
    {
        if (!_inDoubt[key])
        {
            var write = await connection.SendAsync(verb, key, ++_versions[key]);
            _operations.Enqueue(write);
            (_inDoubt[key], _lastWritten) = (write.Error is not null, key);
        }
    }

    private IEnumerable<int> KeysOf(int client) =>
        Enumerable.Range(0, _versions.Length).Where(key => key % _connections.Length == client);

    private Task ForEveryKeyAsync(Func<KvConnection, int, Task> send) =>
        Task.WhenAll(_connections.Select(async (connection, client) =>
        {
            foreach (var key in KeysOf(client).TakeWhile(_ => _clock.Elapsed < MaxDuration))
            {
                await send(connection, key);
            }
        }));
}
