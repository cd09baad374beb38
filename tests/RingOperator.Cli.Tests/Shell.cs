using System.Text;
using Microsoft.Extensions.Time.Testing;
using RingOperator.Cli.Invocation;
using RingOperator.Routing;

namespace RingOperator.Cli.Tests;

/// <summary>Runs ringctl in this process, on files in a folder of its own that starts with a valid set.</summary>
internal sealed class Shell : IDisposable
{
    public const string Ring = """
        apiVersion: ringoperator.dev/v1alpha1
        kind: ShardRing
        metadata:
          name: kv
        spec:
          workloadRef: {kind: StatefulSet, name: kv}
          slots: 1024
          placement:
            vnodesPerMember: 4
            replicationFactor: 2

        """;

    public const string Members = """
        - {name: kv-0, zone: a}
        - {name: kv-1, zone: b}
        - {name: kv-2, zone: c}

        """;

    public const string Table = """
        {"format": 1, "ring": "shop/kv", "generation": 7, "keyHash": "Xxh3", "slots": 1024,
         "members": [{"name": "kv-1", "uid": "u1", "address": "10.0.0.1:7400", "zone": "b"},
                     {"name": "kv-0", "uid": "u0", "address": "10.0.0.0:7400", "zone": "a"}],
         "owners": [[0, 1], [1, 0]],
         "epochs": [3, 5],
         "moves": []}
        """;

    public const string Plan = "plan -f ring.yaml --members members.yaml";
    public const string Replan = $"{Plan} --from table.json";

    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("ringctl-");

    public Shell() => With("ring.yaml", Ring).With("members.yaml", Members).With("table.json", Table);

    /// <summary>All that ringctl sees of the environment, so that it never finds the user's own cluster.</summary>
    public Dictionary<string, string> Variables { get; } = [];

    public bool AsPlugin { get; set; }

    public FakeTimeProvider Time { get; } = new();

    public string PathOf(string file) => Path.Join(_folder.FullName, file);

    public Shell With(string file, string text) => With(file, Encoding.UTF8.GetBytes(text));

    public Shell With(string file, byte[] bytes)
    {
        File.WriteAllBytes(PathOf(file), bytes);
        return this;
    }

    public async Task<(int Code, string Output, string Errors)> Run(string line, string input = "")
    {
        var folder = _folder.FullName + Path.DirectorySeparatorChar;
        var args = line.Split(' ').Select(arg => Path.GetExtension(arg) is ".yaml" or ".json" or ".txt" ? folder + arg : arg);
        using var output = new StringWriter { NewLine = "\n" };
        using var errors = new StringWriter { NewLine = "\n" };
        var process = new ProcessContext(new MemoryStream(Encoding.UTF8.GetBytes(input)), Variables.GetValueOrDefault, AsPlugin);
        var code = await Ringctl.RunAsync([.. args], process with { Time = Time }, output, errors, CancellationToken.None);
        return (code, output.ToString().TrimEnd(), errors.ToString().Replace(folder, "", StringComparison.Ordinal).TrimEnd());
    }

    /// <summary>The output of a command that must succeed with no warning.</summary>
    public async Task<string> Output(string line, string input = "")
    {
        var (code, output, errors) = await Run(line, input);
        Assert.Equal((0, ""), (code, errors));
        return output;
    }

    /// <summary>The message of a command that must be refused with no output.</summary>
    public async Task<string> Refusal(string line)
    {
        var (code, output, errors) = await Run(line);
        Assert.Equal((1, ""), (code, output));
        return errors;
    }

    public async Task<RoutingTable> Planned(string line) =>
        RoutingTable.Parse(Encoding.UTF8.GetBytes(await Output($"{line} -o json")));

    public void Dispose() => _folder.Delete(recursive: true);
}
