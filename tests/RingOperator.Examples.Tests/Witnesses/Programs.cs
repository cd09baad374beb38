using System.Diagnostics;
using System.Reflection;

namespace RingOperator.Examples.Tests;

/// <summary>Where the repository's programs are, and how to start them.</summary>
internal static class Programs
{
    private static readonly string Repository = typeof(Programs).Assembly.GetCustomAttributes<AssemblyMetadataAttribute>()
        .Single(each => each.Key == "Repository").Value!;

    /// <summary>The one that hack/install fetched, or else the machine's.</summary>
    private static readonly string NodeJs = Path.Combine(
        Environment.GetEnvironmentVariable("RING_CACHE")
            ?? Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), ".cache", "kube-testbed"),
        "nodejs-22/bin/node") is var fetched && File.Exists(fetched) ? fetched : "node";

    public static string PathOf(string file) => Path.Combine(Repository, file);

    public static ProcessStartInfo Node(string file, params string[] arguments) => new(NodeJs, [PathOf(file), .. arguments]);
}
