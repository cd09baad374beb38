using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using Microsoft.Extensions.Logging;
using Microsoft.Win32.SafeHandles;
using RingOperator.Protocol.Journaling;
using RingOperator.Routing;

namespace RingOperator.Sidecar.StateFolder;

/// <summary>Files in the state folder, each replaced by a rename.</summary>
internal sealed partial class FileJournalStore(string folder, ILogger log) : IJournalStore
{
    private const string JournalFile = "journal.json";
    private const string TableFile = "table.json";
    private const string SetAsideFile = "table.old.json";

    /// <summary>With less than this, the app's writes are failing or soon will.</summary>
    private const long LeastFreeBytes = 256 << 10;

    // Ephemeral data does not survive the node's crash, so then neither need its journal.
    private bool _flush = true;

    /// <summary>Why the folder cannot hold a journal; null if it can, or has one and may only be full.</summary>
    public static string? Check(string folder)
    {
        try
        {
            if (!File.Exists(Path.Combine(folder, JournalFile)))
            {
                Directory.CreateDirectory(folder);
                File.WriteAllBytes(Path.Combine(folder, JournalFile + ".new"), []);
            }

            return null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return $"The sidecar cannot write to its state folder {folder} ({error.Message}). "
                + "Mount a volume there, or set --state-dir.";
        }
    }

    public (Journal? Journal, RoutingTable? Table) Load()
    {
        try
        {
            return (
                Read(JournalFile) is { } journal ? JsonSerializer.Deserialize(journal, JournalJson.Default.Journal) : null,
                Read(TableFile) is { } table ? RoutingTable.Parse(table) : null);
        }
        catch (Exception error) when (error is JsonException or TableFormatException)
        {
            // Neither file is safe without the other. A new journal makes the operator settle what the old one knew.
            LogDamaged(log, folder, error.Message);
            File.Delete(Path.Combine(folder, JournalFile));
            File.Delete(Path.Combine(folder, TableFile));
            return (null, null);
        }
    }

    public void Save(Journal journal) =>
        Replace(JournalFile, JsonSerializer.SerializeToUtf8Bytes(journal, JournalJson.Default.Journal));

    public void Save(RoutingTable table)
    {
        _flush = table.Storage == Storage.Persistent;
        Replace(TableFile, table.ToJson());
    }

    public void SetTableAside() =>
        Change(() => File.Move(Path.Combine(folder, TableFile), Path.Combine(folder, SetAsideFile), overwrite: true));

    public RoutingTable? LoadSetAside()
    {
        try
        {
            return Read(SetAsideFile) is { } table ? RoutingTable.Parse(table) : null;
        }
        catch (TableFormatException)
        {
            return null;
        }
    }

    public string? Shortage() => new DriveInfo(folder) is { TotalSize: > 0, AvailableFreeSpace: < LeastFreeBytes and var free }
        ? $"The volume at {folder} has {free >> 10} KiB free."
        : null;

    private byte[]? Read(string name) =>
        Path.Combine(folder, name) is var path && File.Exists(path) ? File.ReadAllBytes(path) : null;

    private void Replace(string name, byte[] content) => Change(() =>
    {
        var path = Path.Combine(folder, name);
        using (var file = File.OpenHandle(path + ".new", FileMode.Create, FileAccess.Write))
        {
            RandomAccess.Write(file, content, 0);
            if (_flush)
            {
                RandomAccess.FlushToDisk(file);
            }
        }

        File.Move(path + ".new", path, overwrite: true);
    });

    private void Change(Action change)
    {
        try
        {
            change();
        }
        catch (UnauthorizedAccessException error)
        {
            throw new IOException(error.Message, error);
        }

        if (_flush && OperatingSystem.IsLinux())
        {
            FlushFolder();
        }
    }

    private void FlushFolder()
    {
        // .NET will not open a folder.
        using var handle = new SafeFileHandle(Open(Encoding.UTF8.GetBytes(folder + '\0'), 0), ownsHandle: true);
        try
        {
            RandomAccess.FlushToDisk(handle);
        }
        catch (Exception error) when (error is IOException or ArgumentException)
        {
            // The rename may or may not last. Only a restart finds out which, and going on could contradict it.
            Environment.FailFast($"The state folder {folder} cannot be flushed.", error);
        }
    }

    [DllImport("libc", EntryPoint = "open")]
    private static extern int Open(byte[] path, int flags);

    [LoggerMessage(LogLevel.Error, "The journal in {Folder} is damaged, and a new one is started: {Cause}")]
    private static partial void LogDamaged(ILogger log, string folder, string cause);
}
