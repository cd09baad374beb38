using KvStore;

namespace RingOperator.Sidecar.Tests;

/// <summary>examples/kv-store on a volume. Its log writes nothing as it is closed, so a restart is as after a kill.</summary>
public sealed class ExampleStoreTests : IDisposable
{
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("store");
    private Log? _log;

    private string LogPath => Path.Combine(_folder.FullName, "log");

    [Fact]
    public void Writes_deletes_and_drops_outlive_the_process_and_a_start_compacts_them()
    {
        var store = Restart();
        Enumerable.Range(0, 50).ToList().ForEach(round => Put(store, slot: 1, "kept", [(byte)round]));
        Put(store, slot: 1, "deleted", [1]);
        Put(store, slot: 1, "deleted", value: null);
        Put(store, slot: 2, "dropped", [1]);
        store.Drop([2, 3], default);
        var (before, length) = (Contents(store), new FileInfo(LogPath).Length);

        Assert.Equal("kept=31 deleted=gone", before);
        Assert.Equal((before, before), (Contents(Restart()), Contents(Restart())));
        Assert.InRange(new FileInfo(LogPath).Length, 1, length / 10);
    }

    [Fact]
    public void A_last_record_that_is_torn_anywhere_is_left_out_and_the_log_goes_on()
    {
        var store = Restart();
        Put(store, slot: 1, "a", [1]);
        var first = (int)new FileInfo(LogPath).Length;
        Put(store, slot: 1, "torn", [2]);
        _log!.Dispose();
        var whole = File.ReadAllBytes(LogPath);
        byte[] holed = [.. whole[..first], .. new byte[10], .. whole[(first + 10)..]];

        foreach (var torn in new[] { whole[..(first + 1)], whole[..^20], whole[..^1], holed })
        {
            _log.Dispose();
            File.WriteAllBytes(LogPath, torn);
            Put(Restart(), slot: 1, "b", [3]);

            Assert.Equal("a=01 b=03", Contents(Restart()));
        }
    }

    [Fact]
    public void Damage_before_the_last_record_stops_the_store_and_erases_nothing()
    {
        var store = Restart();
        Put(store, slot: 1, "a", [1]);
        Put(store, slot: 1, "b", [2]);
        _log!.Dispose();
        byte[] damaged = [0, .. File.ReadAllBytes(LogPath)[1..]];
        File.WriteAllBytes(LogPath, damaged);

        Assert.Contains("is damaged at byte 0", Assert.Throws<InvalidDataException>(Restart).Message);
        Assert.Equal(damaged, File.ReadAllBytes(LogPath));
    }

    [Fact]
    public void The_clock_and_its_cursors_carry_on_after_a_restart()
    {
        var store = Restart();
        Put(store, slot: 1, "before", [1]);
        var cursor = store.Tick();
        Put(store, slot: 1, "after", [2]);
        var last = store.Tick();

        store = Restart();

        Assert.True(store.Tick() > last);
        Assert.Equal(["after"], store.Since(1, cursor).Select(write => write.Key));
    }

    [Fact]
    public async Task The_first_read_of_a_replicas_write_counts_as_a_change_even_with_no_replica_to_tell()
    {
        var store = Restart();
        using var registers = new Registers(store);
        Put(store, slot: 1, "a", [1]);
        async Task<int> ChangesByReadAsync()
        {
            var cursor = store.Tick();
            Assert.Equal([1], await registers.ReadAsync(new("a", Slot: 1, Epoch: 2, Replicas: [], default)));
            return store.Since(1, cursor).Count;
        }

        Assert.Equal((1, 0), (await ChangesByReadAsync(), await ChangesByReadAsync()));
    }

    public void Dispose()
    {
        _log?.Dispose();
        _folder.Delete(recursive: true);
    }

    private static void Put(Store store, int slot, string key, byte[]? value) =>
        store.Apply([new(slot, key, value, Epoch: 1, store.Tick())], replicated: false, default);

    private static string Contents(Store store) => string.Join(' ', store.Since(1, 0).Concat(store.Since(2, 0))
        .Select(write => $"{write.Key}={(write.Value is null ? "gone" : Convert.ToHexString(write.Value))}"));

    private Store Restart()
    {
        _log?.Dispose();
        return new(_log = new(_folder.FullName));
    }
}
