using System.Text;
using RingOperator.Routing;

namespace RingOperator.Cli.Tests;

public sealed class FaultyFileTests : IDisposable
{
    private readonly Shell _shell = new();

    public void Dispose() => _shell.Dispose();

    [Theory]
    [InlineData("replicationFactor", "replicatonFactor",
        ":10: spec.placement.replicatonFactor is not a known field. Did you mean replicationFactor?")]
    [InlineData("vnodesPerMember", "x",
        ":9: spec.placement.x is not a known field. The fields here are algorithm, vnodesPerMember,")]
    [InlineData("StatefulSet", "statefulset",
        ":6: spec.workloadRef.kind is \"statefulset\"; it must be StatefulSet or Deployment. Did you mean StatefulSet?")]
    [InlineData("kind: ShardRing", "kind: SharedRing",
        ":2: kind is \"SharedRing\"; it must be ShardRing. Did you mean ShardRing?")]
    [InlineData("1024", "1000", ":7: spec.slots is 1000; it must be a power of two")]
    [InlineData("1024", "'1024'", ":7: spec.slots is \"1024\"; it must be a whole number")]
    [InlineData("1024", "010", ":7: spec.slots is \"010\"; it must be a whole number")]
    [InlineData("1024", "1024\n  slots: 2", ":8: slots is given twice; the first is on line 7.")]
    [InlineData("1024", "*slots", ":7: The alias *slots has no complete anchor")]
    [InlineData("1024", "&loop [*loop]", ":7: The alias *loop has no complete anchor")]
    [InlineData(", name: kv}", "}", ":6: spec.workloadRef.name is required.")]
    [InlineData("  name: kv", "  labels: {}", ":3: metadata.name is required.")]
    [InlineData("  name: kv", "  name: kv\n  namepsace: shop",
        ":5: metadata.namepsace is not a known field. Did you mean namespace?")]
    [InlineData("1024", "1024\n  failover: {after: 30}", ":8: spec.failover.after is 30; it must be a duration such as")]
    [InlineData("1024", "1024\n  failover: {after: 1d}", ":8: spec.failover.after is \"1d\"; it must be a duration such as")]
    [InlineData("1024", "{{ .Values.slots }}", ":7: A field's name must be text. If it is a template, render it first")]
    [InlineData("  slots", "\tslots", ":7: This is not valid YAML or JSON.")]
    [InlineData("kind: ShardRing", "kind:\u00A0ShardRing", ":2: This is not valid YAML or JSON. Replace the no-break space")]
    [InlineData("apiVersion: ", "apiVersion:\u00A0", ":1: This is not valid YAML or JSON. Replace the no-break space")]
    [InlineData("  name: kv", "  name: My Ring", ":4: A ring cannot be named \"My Ring\"")]
    [InlineData("apiVersion", "```yaml\napiVersion", ":1: This is not valid YAML or JSON. Remove the Markdown fence.")]
    [InlineData(Shell.Ring, "kind: Service", ": It has no object of kind ShardRing, only Service.")]
    [InlineData(Shell.Ring, "# nothing", ": It is empty.")]
    [InlineData(Shell.Ring, $"{Shell.Ring}---\n{Shell.Ring}", ":12: The ring default/kv is given twice; the first is on line 1.")]
    public async Task A_fault_in_a_ring_is_named_with_its_line(string right, string wrong, string message) =>
        Assert.StartsWith($"error: ring.yaml{message}",
            await _shell.With("ring.yaml", Shell.Ring.Replace(right, wrong)).Refusal(Shell.Plan));

    [Theory]
    [InlineData("{name: x, wieght: 2}", "wieght is not a known field. Did you mean weight?")]
    [InlineData("{name: x, weight: 0}",
        "x's weight is \"0\"; it must be a positive number such as 2 or 0.5. To drain a member, leave it out.")]
    [InlineData("{name: x, weight: '1,5'}", "x's weight is \"1,5\"")]
    [InlineData("{name: x, weight: NaN}", "x's weight is \"NaN\"")]
    [InlineData("{name: x, weight: 1e999}", "x's weight is \"1e999\"")]
    [InlineData("{name: x, zone: 'a '}", "zone is \"a \"; it must be text")]
    [InlineData("{name: \"\\e[2J\"}", "name is \"\\u001b[2J\"")]
    [InlineData("{name: [x]}", "name is a list")]
    [InlineData("{zone: a}", "This member has no name.")]
    [InlineData("{name: kv-1}", "kv-1 is listed twice; the first is on line 2.")]
    [InlineData("kv-3", "A member must be an object such as")]
    public async Task A_fault_in_a_member_is_named_with_its_line(string member, string message) => Assert.StartsWith(
        $"error: members.yaml:4: {message}", await _shell.With("members.yaml", $"{Shell.Members}- {member}").Refusal(Shell.Plan));

    [Theory]
    [InlineData("[1, 0]]", "[1, 2]]", ":4: The routing table is invalid: owners[1] names member 2, but there are 2 members.")]
    [InlineData("[3, 5]", "[3, \"x\"]", ":5: epochs[1] has a value of the wrong type.")]
    [InlineData("\"epochs\"", "\"epoch\"", ":1: The table has no epochs. Did you mean that by epoch?")]
    [InlineData("Xxh3", "xxh3", ":1: keyHash: 'xxh3' is not a KeyHash; use one of Xxh3, RedisCrc16. Did you mean Xxh3?")]
    [InlineData("\"moves\"", "\"move\"", ":6: move is not a known field. Did you mean moves?")]
    [InlineData("\"zone\": \"a\"", "\"wieght\": 2", ":3: members[1].wieght is not a known field. Did you mean weight?")]
    [InlineData("kv-0", "kv-0 ", ":3: members[1].name is \"kv-0 \"; it must have no space or hidden character.")]
    [InlineData("kv-1", "kv-1\\u0000", ":2: members[0].name is \"kv-1\\u0000\"; it must have no space or hidden character.")]
    [InlineData("\"format\": 1", "\"format\": 2", ":1: The routing table has format 2")]
    [InlineData("[]}", "[", ":7: This is not valid YAML or JSON.")]
    [InlineData(Shell.Table, Shell.Ring, ": It is neither a routing table nor a ConfigMap")]
    [InlineData(Shell.Table, "binaryData: {table.json.gz: '?'}", ":1: table.json.gz is not valid base64.")]
    [InlineData(Shell.Table, "data: {table.json: '{}'}", "[table.json]:1: This is not a routing table")]
    public async Task A_fault_in_a_table_is_named_with_its_line(string right, string wrong, string message) => Assert.StartsWith(
        $"error: table.json{message}", await _shell.With("table.json", Shell.Table.Replace(right, wrong)).Refusal(Shell.Replan));

    [Fact]
    public async Task A_legacy_code_page_is_refused_and_not_guessed() => Assert.Equal(
        "error: members.yaml:4: The byte 0xFC is not UTF-8. Save the file as UTF-8.",
        await _shell.With("members.yaml", Encoding.Latin1.GetBytes($"{Shell.Members}- {{name: x, zone: zürich}}"))
            .Refusal(Shell.Plan));

    [Fact]
    public async Task A_gzip_that_was_cut_short_is_refused() => Assert.EndsWith(
        "damaged or cut short.",
        await _shell.With("members.yaml", TableJson.Gzip(Encoding.UTF8.GetBytes(Shell.Members))[..^9]).Refusal(Shell.Plan));

    [Fact]
    public async Task Size_nesting_and_alias_expansion_have_limits()
    {
        var wide = Enumerable.Range(1, 30).Select(level => $"- &a{level} [*a{level - 1}, *a{level - 1}]\n");
        var deep = Enumerable.Range(1, 99).Select(level => $"- &a{level} [*a{level - 1}]\n");

        Assert.Contains("more than 32 MiB",
            await _shell.With("ring.yaml", TableJson.Gzip(new byte[33 << 20])).Refusal(Shell.Plan));
        Assert.Contains("more than 64 deep", await Refusal(new string('[', 100_000)));
        Assert.Contains("more than 64 deep", await Refusal($"- &a0 x\n{string.Concat(deep)}"));
        Assert.Contains("limit of 1,000,000 values", await Refusal($"- &a0 x\n{string.Concat(wide)}"));
        Assert.Contains("or 32 MiB", await Refusal($"- &a0 {new string('x', 50_000)}\n{string.Concat(wide.Take(10))}"));

        Task<string> Refusal(string ring) => _shell.With("ring.yaml", ring).Refusal(Shell.Plan);
    }

    [Theory]
    [InlineData("ring.yaml", Shell.Ring)]
    [InlineData("members.yaml", Shell.Members)]
    [InlineData("table.json", Shell.Table)]
    public async Task A_file_damaged_at_random_is_either_read_or_refused_by_name(string file, string clean)
    {
        string[] pieces =
        [
            "", "\n", "\t", " ", "-", ":", ",", "[", "]", "{", "}", "\"", "'", "&a ", "*a", "<<: ", "!", "!!", "%", "?",
            "|", "#", "//", "\0", "\n---\n", "null", "-1", "9999999999999999999",
            "\\u", "\"\\ud800\"", "\"\\UFFFFFFFF\"", "\n%YAML 99999999999.1\n", "!%ff",
        ];
        var random = new Random(1);
        for (var run = 0; run < 400; run++)
        {
            var text = clean;
            for (var edits = random.Next(1, 4); edits > 0; edits--)
            {
                var at = random.Next(text.Length - 4);
                text = text.Remove(at, random.Next(5)).Insert(at, pieces[random.Next(pieces.Length)]);
            }

            var (code, _, errors) = await _shell.With(file, text).Run($"{Shell.Replan} -o json");

            var named = errors.Split(':') is [_, " ring.yaml" or " members.yaml" or " table.json", ..];
            Assert.True(code == 0 || (code == 1 && named), $"{errors}\n{text}");
        }
    }
}
