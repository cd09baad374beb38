using System.Text;
using RingOperator.Cli.Input;

namespace RingOperator.Cli.Tests;

/// <summary>What inject made of some manifests. A second run has been seen to leave it as it is.</summary>
internal sealed record Injected(string Text, string Remarks)
{
    public const string App = """
        apiVersion: apps/v1
        kind: StatefulSet
        metadata:
          name: kv
        spec:
          replicas: 3
          selector:
            matchLabels: {app: kv}
          template:
            metadata:
              labels:
                app: kv
            spec:
              containers:
                - name: store
                  ports:
                    - {name: web, containerPort: 9000}
        ---
        apiVersion: v1
        kind: Service
        metadata: {name: kv}
        spec:
          selector: {app: kv}
          ports:
            - {port: 80, targetPort: web}

        """;

    public List<Node> Objects { get; } = YamlReader.Objects(new("output", Text));

    public IEnumerable<string> Kinds => Objects.Select(each => each["kind"]!.Text!);

    /// <summary>The value at a path in the first object of a kind, as JSON with single quotes; null if there is none.</summary>
    public string? this[string kind, string path] =>
        path.Split('.').Aggregate(
            Objects.Find(each => each["kind"]!.Text == kind),
            (node, step) => int.TryParse(step, out var index) ? node?.Items?.ElementAtOrDefault(index) : node?[step]) is { } found
            ? found.Text ?? Encoding.UTF8.GetString(found.ToJson()).Replace('"', '\'')
            : null;

    public static string WithPod(string fields) => App.Replace("      containers:", Indent(fields, 6) + "      containers:");

    public static string WithContainer(string fields) => App.Replace("          ports:", Indent(fields, 10) + "          ports:");

    public static async Task<Injected> FromAsync(string manifests, string flags = "")
    {
        using var shell = new Shell();
        var (code, text, remarks) = await shell.With("app.yaml", manifests).Run($"inject -f app.yaml {flags}".TrimEnd());
        Assert.True(code == 0, remarks);

        var again = await shell.Run($"inject -f - {flags}".TrimEnd(), text);
        Assert.Equal((0, text), (again.Code, again.Output));
        Assert.DoesNotMatch("(?m)^(added|changed|default):", again.Errors);
        return new(text, remarks);
    }

    public string? Pod(string path) => this["StatefulSet", $"spec.template.spec.{path}"];

    private static string Indent(string lines, int depth) =>
        string.Concat(lines.Split('\n').Select(line => $"{new string(' ', depth)}{line}\n"));
}
