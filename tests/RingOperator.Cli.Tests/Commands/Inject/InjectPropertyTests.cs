using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using CsCheck;
using RingOperator.Cli.Commands.Inject;
using RingOperator.Cli.Commands.Inject.Editing;
using RingOperator.Cli.Input;

namespace RingOperator.Cli.Tests;

public sealed partial class InjectPropertyTests
{
    private static readonly Gen<(string[] Objects, InjectOptions Options)> Apps =
        from volumes in Gen.OneOf("", "volumes: null,", "volumes: [],", "volumes: [{name: tmp, emptyDir: {}}],")
        from account in Gen.OneOf("", "serviceAccountName: mine,", "automountServiceAccountToken: false,")
        from grace in Gen.OneOf("", "terminationGracePeriodSeconds: 3,", "terminationGracePeriodSeconds: 600,")
        from hooks in Gen.OneOf("", "lifecycle: {},", "lifecycle: {preStop: {exec: {command: [sleep, '5']}}},")
        from helper in Gen.OneOf("", "{name: helper, args: [\"a\\nb\\n\"], lifecycle: {}},")
        from replicas in Gen.OneOf("", "replicas: 3,")
        from claim in Gen.OneOf("", "volumeClaimTemplates: [{metadata: {name: data}}],")
        from native in Gen.Bool
        from others in Gen.Int[0, 3]
        select (new[]
        {
            $$$"""
            {apiVersion: apps/v1, kind: StatefulSet, metadata: {name: kv, labels: {app: kv} }, spec: { {{{replicas}}} {{{claim}}}
              selector: {matchLabels: {app: kv} }, template: {metadata: {labels: {app: kv} }, spec: {
                {{{volumes}}} {{{account}}} {{{grace}}} containers: [{{{helper}}} {name: store, {{{hooks}}}
                  ports: [{containerPort: 8080}], volumeMounts: [{name: data}], args: ["set -e\n# not a note\n"]}] } } } }
            """,
            "{apiVersion: v1, kind: Service, metadata: {name: kv}, spec: {selector: {app: kv}, ports: [{port: 8080}]}}",
            "{kind: HorizontalPodAutoscaler, spec: {scaleTargetRef: {apiVersion: apps/v1, kind: StatefulSet, name: kv}}}",
            "{apiVersion: v1, kind: ConfigMap, metadata: {labels: {app: kv}}, data: {script: \"one\\ntwo\\n\", mode: '0644'}}",
        }[..(others + 1)], new InjectOptions { Native = native });

    /// <summary>Lines with brackets may be added to, and those with an alias or a field that inject sets may change.</summary>
    [GeneratedRegex(@"[][{}*]|replicas|GracePeriod|volumes|preStop|exec|command|sleep|5|apps/v1|StatefulSet")]
    private static partial Regex MayChange { get; }

    [GeneratedRegex(@"note \d+")]
    private static partial Regex Note { get; }

    [Fact]
    public void Any_way_of_writing_an_app_gives_the_same_objects_keeps_all_else_and_is_final() =>
        Scribe.ForAll(Apps, 50, (app, random) =>
        {
            var objects = Array.ConvertAll(app.Objects, yaml => JsonNode.Parse(YamlWriter.Parse(yaml).ToJson())!);
            random.Shuffle(objects);
            var scribe = new Scribe(random);
            var text = scribe.Write(objects);
            string Inject(InputFile file) => ManifestInjector.Run([file], app.Options, new());

            var output = "";
            var error = Record.Exception(() => output = Inject(scribe.Save(text)));

            Assert.True(error is null, $"{error}\n{text}");
            var clean = Inject(new("clean.json", string.Concat(objects.Select(each => each.ToJsonString()))));
            Assert.True(JsonNode.DeepEquals(ObjectsIn(clean), ObjectsIn(output)), $"{text}\n\n{output}");
            Assert.Equal(output, Inject(new("again.yaml", output)));
            Assert.Equal(text.Contains('\r') ? output.ReplaceLineEndings("\r\n") : output.Replace("\r", ""), output);

            // The comments inside a hook that is replaced go with it.
            var sleeps = app.Objects[0].Contains("sleep");
            Assert.True(sleeps || NotesIn(text).SequenceEqual(NotesIn(output)), $"{text}\n\n{output}");
            var left = new Queue<string>(Lines(text).Where(line => !MayChange.IsMatch(line) && !(sleeps && Note.IsMatch(line))));
            foreach (var line in Lines(output).Where(line => left.TryPeek(out var next) && next == line))
            {
                left.Dequeue();
            }

            Assert.True(left.Count == 0, $"The line '{left.FirstOrDefault()}' is lost.\n{text}\n\n{output}");

            static IEnumerable<string> NotesIn(string yaml) => Note.Matches(yaml).Select(note => note.Value);

            static IEnumerable<string> Lines(string yaml) =>
                yaml.Replace(",", "").Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries);
        });

    [Fact]
    public void A_manifest_that_is_damaged_at_random_is_injected_or_refused_by_name() => Scribe.ForAll(
        Gen.OneOf("", "\n", " ", "-", ":", ",", "[", "{", "}", "\"", "&a ", "*a", "<<: ", "? ", "|", "#", "\n---\n", "~", "-1"),
        200,
        (piece, random) =>
        {
            var at = random.Next(Injected.App.Length - 12);
            var text = Injected.App.Remove(at, random.Next(12)).Insert(at, piece);

            var error = Record.Exception(() => ManifestInjector.Run([new("app.yaml", text)], new(), new()));

            Assert.True(
                error is null || (error is InputException && error.Message.StartsWith("app.yaml:", StringComparison.Ordinal)),
                $"{error}\n{text}");
        });

    private static JsonArray ObjectsIn(string text) =>
        new([.. YamlReader.Objects(new("output", text)).Select(node => JsonNode.Parse(node.ToJson()))]);
}
