using System.Text.Json;
using System.Text.Json.Nodes;
using RingOperator.Cli.Output;

namespace RingOperator.Cli.Tests;

public sealed class YamlTests
{
    [Theory]
    [InlineData(Shell.Replan)]
    [InlineData("compare --before 2 --after 3 --keys 1000")]
    [InlineData("lookup --table table.json true 007 null ~ a:b #c é 1e3 a\tb")]
    [InlineData("status kv --sidecar-timeout 0")]
    [InlineData("doctor")]
    [InlineData("plan kv --replicas 2")]
    [InlineData("resume kv")]
    public async Task Yaml_holds_the_same_data_as_json(string line)
    {
        await using var scene = await Scene.StartAsync();

        var (json, yaml) = (await scene.Shell.Output($"{line} -o json"), await scene.Shell.Output($"{line} -o yaml"));

        Assert.True(JsonNode.DeepEquals(JsonNode.Parse(json), Scene.Yaml(yaml)), $"{json}\n{yaml}");
    }

    [Fact]
    public void What_an_older_reader_would_take_for_another_type_is_written_so_that_it_cannot()
    {
        using var text = new StringWriter { NewLine = "\n" };

        YamlOutput.Write(text, JsonElement.Parse("""{"zone": "no", "on": "1:30", "share": 1E-05, "rows": [[0, 1]]}"""));

        Assert.Equal("zone: \"no\"\n\"on\": \"1:30\"\nshare: 1.0E-05\nrows:\n- [0, 1]\n", text.ToString());
    }
}
