using System.Text.RegularExpressions;
using YamlDotNet.RepresentationModel;

namespace RingOperator.Cluster.Tests;

/// <summary>An object that the repository offers to its users.</summary>
/// <param name="Source">The file, kustomization or chart that it is from.</param>
internal sealed record Manifest(string Source, string Kind, string Text);

/// <summary>Finds the repository's manifests, and moves them into one namespace.</summary>
internal sealed partial class Manifests(string space)
{
    /// <summary>Each kustomization's output, and each file's objects.</summary>
    public async Task<IEnumerable<Manifest>> OfExamplesAsync() => (await Task.WhenAll(
        Files("examples", "*.yaml").Select(async path => Split(path, Path.GetFileName(path) == "kustomization.yaml"
            ? await Command.OutputAsync("kubectl", ["kustomize", Path.GetDirectoryName(path)!])
            : await File.ReadAllTextAsync(path))))).SelectMany(found => found);

    /// <summary>The whole objects in the manual's code blocks.</summary>
    public IEnumerable<Manifest> OfDocs() =>
        from path in Files("docs", "*.md").Append(Path.Combine(TestCluster.Repository, "README.md"))
        from Match block in YamlBlock().Matches(File.ReadAllText(path))
        where block.Value.Contains("apiVersion:", StringComparison.Ordinal)
        from manifest in Split(path, block.Groups[1].Value)
        select manifest;

    public async Task<IEnumerable<Manifest>> OfChartAsync(params string[] flags) =>
        Split(Chart.Folder, await Command.OutputAsync("helm", ["template", Chart.Folder, "-n", space, .. flags]));

    private static IEnumerable<string> Files(string folder, string pattern) =>
        Directory.GetFiles(Path.Combine(TestCluster.Repository, folder), pattern, SearchOption.AllDirectories)
            .Where(path => !path.Contains("node_modules", StringComparison.Ordinal));

    [GeneratedRegex(@"^ *```yaml\n(.*?)^ *```", RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex YamlBlock();

    private IEnumerable<Manifest> Split(string path, string yaml)
    {
        var documents = new YamlStream();
        documents.Load(new StringReader(yaml));
        foreach (var document in documents)
        {
            if (document.RootNode is YamlMappingNode { Children: var fields }
                && fields.ContainsKey("apiVersion") && fields.TryGetValue("metadata", out var metadata))
            {
                ((YamlMappingNode)metadata).Children["namespace"] = space;
                using var text = new StringWriter();
                new YamlStream(document).Save(text, assignAnchors: false);
                yield return new(Path.GetRelativePath(TestCluster.Repository, path), $"{fields["kind"]}", text.ToString());
            }
        }
    }
}
