using RingOperator.Protocol.Tables;
using RingOperator.Routing;

namespace RingOperator.Sidecar.Tables;

/// <summary>
/// Follows a mounted ConfigMap, or a single file. It polls: the kubelet swaps a symlink, which file watches miss,
/// and does so up to a minute late anyway.
/// </summary>
internal sealed class TableFile(string path, TableIntake intake, TimeProvider time)
{
    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(500);

    public async Task RunAsync(CancellationToken cancel)
    {
        (string?, DateTime, long)? known = null;
        while (true)
        {
            try
            {
                var file = Locate();
                var version = (file?.FullName, file?.LastWriteTimeUtc ?? default, file?.Length ?? 0);
                if (version != known)
                {
                    intake.Deliver(() => file is null ? null : RoutingTable.Parse(File.ReadAllBytes(file.FullName)));
                    known = version;
                }

                intake.StillCurrent();
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                intake.Report($"Cannot follow {path}: {error.Message}");
                known = null;
            }

            await Task.Delay(Interval, time, cancel);
        }
    }

    /// <summary>A table changes its name when it grows large enough to be gzipped.</summary>
    private FileInfo? Locate()
    {
        var plain = Directory.Exists(path) ? Path.Combine(path, TableConfigMap.TextKey) : path;
        return new[] { plain, plain + ".gz" }
            .Select(name => new FileInfo(name))
            .Select(file => file.LinkTarget is null ? file : (FileInfo)file.ResolveLinkTarget(returnFinalTarget: true)!)
            .FirstOrDefault(file => file.Exists);
    }
}
