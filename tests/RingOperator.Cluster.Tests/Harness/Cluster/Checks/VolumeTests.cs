using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Node)]
public sealed class VolumeTests(ITestOutputHelper output)
{
    [Theory]
    [InlineData(Volumes.Network)]
    [InlineData(Volumes.Local)]
    public Task A_volume_has_the_size_of_its_claim_and_can_be_filled_and_freed(string storageClass) =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            const string Full = "No space left on device";
            var volumes = new Volumes(sandbox);
            await volumes.ClaimAsync("data", "8Mi", storageClass);
            var server = await FileServer.StartAsync(sandbox, "data");

            Assert.Contains(Full, (await server.WriteAsync("large", "x", times: 8 << 20)).Errors);
            Assert.Equal(0, (await server.WriteAsync("large", "x", times: 6 << 20)).ExitCode);

            await volumes.FillAsync("data");
            Assert.Contains(Full, (await server.WriteAsync("small", "x")).Errors);

            await volumes.FreeAsync("data");
            Assert.Equal(0, (await server.WriteAsync("small", "x")).ExitCode);
        });

    [Fact]
    public Task A_volume_goes_with_its_claim_unless_it_is_retained() => Sandbox.RunAsync(output, async sandbox =>
    {
        var volumes = new Volumes(sandbox);
        await Task.WhenAll(volumes.ClaimAsync("kept"), volumes.ClaimAsync("plain"));
        var (kept, plain) = (await volumes.BoundAsync("kept"), await volumes.BoundAsync("plain"));
        var (file, folder) = (Path.Combine(await volumes.FolderAsync("kept"), "file"), await volumes.FolderAsync("plain"));
        await File.WriteAllTextAsync(file, "hello");
        Task ReclaimAsync(string policy) =>
            sandbox.KubectlAsync("patch", "pv", kept, $"--patch=spec: {{persistentVolumeReclaimPolicy: {policy}}}");
        await ReclaimAsync("Retain");

        await sandbox.KubectlAsync("delete", "pvc", "kept");
        await sandbox.KubectlAsync("wait", "--for=jsonpath={.status.phase}=Released", $"pv/{kept}", "--timeout=1m");
        await sandbox.KubectlAsync("delete", "pvc", "plain");

        await Eventually.ReadAsync($"{plain} to go", () => sandbox.KubectlAsync("get", "pv"), all => !all.Contains(plain));
        Assert.False(Directory.Exists(folder));
        Assert.Equal("hello", await File.ReadAllTextAsync(file));

        await ReclaimAsync("Delete");
        await Eventually.TrueAsync("the retained files to go", () => !File.Exists(file));
    });

    [Fact]
    public Task A_backup_is_restored_into_a_claim_in_another_namespace() => Sandbox.RunAsync(output, async sandbox =>
    {
        var volumes = new Volumes(sandbox);
        await volumes.ClaimAsync("data", storageClass: Volumes.Local);
        var original = await FileServer.StartAsync(sandbox, "data");
        await original.WriteAsync("file", "before");
        var backup = await volumes.BackUpAsync("data");
        await original.WriteAsync("file", "after");

        await Sandbox.RunAsync(output, async other =>
        {
            await new Volumes(other).RestoreAsync(backup, "data");
            var restored = await FileServer.StartAsync(other, "data");

            Assert.Equal("before", await restored.ReadAsync("file"));
            Assert.Equal(0, (await restored.WriteAsync("file", "elsewhere")).ExitCode);
            Assert.Equal("after", await original.ReadAsync("file"));
        });
    });
}
