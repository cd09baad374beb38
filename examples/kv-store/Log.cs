using System.Text.Json;
using Microsoft.Win32.SafeHandles;

namespace KvStore;

/// <summary>What one request did to the store. It survives a crash whole or not at all.</summary>
internal sealed record Change(Store.Entry[] Kept, int[] DroppedSlots);

internal sealed class DiskException(IOException cause) : Exception($"The store cannot write: {cause.Message}", cause);

/// <summary>The store's changes, one to a line. Each is flushed before the next, so only the last can be torn.</summary>
internal sealed class Log(string folder) : IDisposable
{
    private readonly string _path = Path.Combine(Directory.CreateDirectory(folder).FullName, "log");
    private SafeFileHandle? _file;
    private long _end;

    /// <summary>Counts this start of the store. The count is overwritten in place, which a full disk still allows.</summary>
    public long CountStart()
    {
        using var file = File.OpenHandle(Path.Combine(folder, "starts"), FileMode.OpenOrCreate, FileAccess.ReadWrite);
        var bytes = new byte[sizeof(long)];
        RandomAccess.Read(file, bytes, 0);
        var starts = BitConverter.ToInt64(bytes) + 1;
        RandomAccess.Write(file, BitConverter.GetBytes(starts), 0);
        RandomAccess.FlushToDisk(file);
        return starts;
    }

    /// <summary>Plays back what earlier processes wrote. Call it first.</summary>
    public void Open(Action<Change> replay)
    {
        var bytes = File.Exists(_path) ? File.ReadAllBytes(_path) : [];
        while (bytes.AsSpan((int)_end).IndexOf((byte)'\n') + 1 is > 0 and var length)
        {
            try
            {
                replay(JsonSerializer.Deserialize(bytes.AsSpan((int)_end, length), StoreJson.Default.Change)!);
                _end += length;
            }
            catch (JsonException) when (_end + length == bytes.Length)
            {
                break;
            }
            catch (JsonException error)
            {
                throw new InvalidDataException($"{_path} is damaged at byte {_end}. Restore or replace the volume.", error);
            }
        }

        _file = File.OpenHandle(_path, FileMode.OpenOrCreate, FileAccess.Write);
        RandomAccess.SetLength(_file, _end);
    }

    /// <summary>Replaces the log with a shorter one for the same state. Without room for it, the old one stays.</summary>
    public void Compact(IEnumerable<Change> state)
    {
        using var next = new Log(folder);
        try
        {
            next._file = File.OpenHandle($"{_path}.new", FileMode.Create, FileAccess.Write);
            next.Append([.. state]);
        }
        catch (Exception error) when (error is DiskException or IOException)
        {
            return;
        }

        File.Move($"{_path}.new", _path, overwrite: true);
        _file!.Dispose();
        (_file, _end) = (File.OpenHandle(_path, FileMode.Open, FileAccess.Write), next._end);
        RandomAccess.FlushToDisk(_file);
    }

    /// <summary>Returns once the changes are on the disk. If it throws, the log is as it was.</summary>
    public void Append(params Change[] changes)
    {
        var end = _end;
        try
        {
            foreach (var change in changes)
            {
                byte[] line = [.. JsonSerializer.SerializeToUtf8Bytes(change, StoreJson.Default.Change), (byte)'\n'];
                RandomAccess.Write(_file!, line, end);
                end += line.Length;
            }

            RandomAccess.FlushToDisk(_file!);
            _end = end;
        }
        catch (IOException error)
        {
            RandomAccess.SetLength(_file!, _end);
            throw new DiskException(error);
        }
    }

    public void Dispose() => _file?.Dispose();
}
