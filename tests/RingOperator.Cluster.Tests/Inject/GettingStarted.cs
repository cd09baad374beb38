using System.Text.RegularExpressions;

namespace RingOperator.Cluster.Tests;

/// <summary>The commands of docs/getting-started.md.</summary>
internal sealed partial class GettingStarted(Sandbox sandbox, string injectFlags = "")
{
    [GeneratedRegex(@"(?ms)^##+ \d\. (?<heading>.*?)\n.*?^```sh\n(?<commands>.*?)^```")]
    private static partial Regex Step { get; }

    /// <summary>Runs a step in the test's namespace, with this build's ringctl. What it starts ends with it.</summary>
    public async Task<string> RunAsync(string heading)
    {
        var manual = await File.ReadAllTextAsync(Path.Combine(TestCluster.Repository, "docs", "getting-started.md"));
        var step = Step.Matches(manual).Single(each => each.Groups["heading"].Value == heading);
        return await Command.OutputAsync("bash", ["-euc", $$"""
            cd '{{sandbox.Folder}}'
            ln -sfn '{{TestCluster.Repository}}/examples' examples
            REGISTRY=localhost
            trap 'jobs -p | xargs -r kill' EXIT
            printf '#!/bin/sh\nexec %q -n {{sandbox.Name}} "$@"' "$(command -v kubectl)" > kubectl
            chmod +x kubectl
            PATH=$PWD:$PATH
            ringctl() { dotnet '{{typeof(Cli.Ringctl).Assembly.Location}}' "$@"; }
            {{step.Groups["commands"].Value.Replace("ringctl inject ", $"ringctl inject {injectFlags} ")}}
            """]);
    }
}
