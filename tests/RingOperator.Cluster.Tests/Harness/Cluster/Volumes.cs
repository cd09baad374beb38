namespace RingOperator.Cluster.Tests;

/// <summary>The volumes of the claims in a test's namespace, reached behind their pods' backs.</summary>
internal sealed class Volumes(Sandbox sandbox)
{
    /// <summary>The default storage class. Its volumes follow their pods to any node.</summary>
    public const string Network = "network";

    /// <summary>The storage class whose volumes are bound to the node of their first pod.</summary>
    public const string Local = "local";

    /// <summary>Makes a claim, and does not wait for its volume.</summary>
    public Task ClaimAsync(string claim, string size = "64Mi", string? storageClass = null) => sandbox.ApplyAsync($$"""
        apiVersion: v1
        kind: PersistentVolumeClaim
        metadata: {name: {{claim}} }
        spec:
          storageClassName: {{storageClass}}
          accessModes: [ReadWriteOnce]
          resources: {requests: {storage: {{size}} } }
        """);

    /// <summary>Waits until the claim is bound, and gives the name of its PersistentVolume.</summary>
    public Task<string> BoundAsync(string claim) => Eventually.ReadAsync(
        $"{claim} to be bound",
        () => sandbox.KubectlAsync("get", "pvc", claim, "--ignore-not-found", "-ojsonpath={.spec.volumeName}"),
        volume => volume is not "");

    /// <summary>Waits until the claim is bound, and gives the folder that holds its files.</summary>
    public async Task<string> FolderAsync(string claim)
    {
        await BoundAsync(claim);
        return (await TestCluster.ScriptAsync("volume", "folder", sandbox.Name, claim)).Trim();
    }

    /// <summary>Takes up all the free space, so that a write that needs a new block fails with ENOSPC.</summary>
    public Task FillAsync(string claim) => TestCluster.ScriptAsync("volume", "fill", sandbox.Name, claim);

    /// <summary>Gives back what <see cref="FillAsync"/> took.</summary>
    public Task FreeAsync(string claim) => TestCluster.ScriptAsync("volume", "free", sandbox.Name, claim);

    /// <summary>Copies the files, one after the other, to a new folder among the test's logs, and gives its path.</summary>
    public async Task<string> BackUpAsync(string claim)
    {
        var backup = Path.Combine(sandbox.Folder, $"backup.{claim}.{Guid.NewGuid().ToString()[..8]}");
        await CopyAsync(await FolderAsync(claim), backup);
        return backup;
    }

    /// <summary>Makes a claim of the default class that holds a backup, which may be from another namespace.</summary>
    public async Task RestoreAsync(string backup, string claim, string size = "64Mi")
    {
        await ClaimAsync(claim, size);
        await CopyAsync(backup, await FolderAsync(claim));
    }

    private static Task<string> CopyAsync(string from, string to) => Command.OutputAsync("cp", ["--archive", $"{from}/.", to]);
}
