using System.Text.Json;

namespace RingOperator.Cli.Tests;

public sealed class LookupTests : IDisposable
{
    private const string Lookup = "lookup --table table.json";

    private readonly Shell _shell = new Shell()
        .With("table.json", Shell.Table.Replace("Xxh3", "RedisCrc16").Replace("1024", "16384"));

    public void Dispose() => _shell.Dispose();

    // The slots are those that Redis's CLUSTER KEYSLOT gives.
    [Fact]
    public async Task Each_key_gets_its_slot_and_its_owners_with_the_primary_first() => Assert.Equal(
        """[{"key":"foo","slot":12182,"owners":["kv-0","kv-1"]},{"key":"{bar}x","slot":5061,"owners":["kv-1","kv-0"]}]""",
        await _shell.Output($"{Lookup} -o json foo {{bar}}x"));

    [Fact]
    public async Task Without_an_output_format_the_keys_are_set_in_columns() => Assert.Equal(
        """
        KEY        SLOT  OWNERS
        foo       12182  kv-0,kv-1
        [b]{bar}   5061  kv-1,kv-0
        """,
        await _shell.Output($"{Lookup} foo [b]{{bar}}"));

    [Theory]
    [InlineData("App")]
    [InlineData("OfALaterRelease")]
    public async Task A_table_with_a_load_signal_is_read(string signal)
    {
        _shell.With("table.json", Shell.Table.Replace("\"moves\": []", $"\"loadSignal\": \"{signal}\""));

        Assert.Contains("kv-0", await _shell.Output($"{Lookup} foo"));
    }

    [Fact]
    public async Task A_key_is_taken_as_it_is_whatever_it_looks_like()
    {
        var found = JsonElement.Parse(await _shell.Output($"{Lookup} -o json @user -5 ключ  a a -- --help"));

        Assert.Equal(["@user", "-5", "ключ", "", "a", "a", "--help"],
            found.EnumerateArray().Select(key => key.GetProperty("key").GetString()));
    }

    [Theory]
    [InlineData($"{Lookup} --ouput json foo", "--ouput is not an option of lookup. Did you mean --output?")]
    [InlineData($"{Lookup} -o xml foo", "'xml' not recognized")]
    [InlineData($"{Lookup} --ring cache foo", "table.json: It has no ring cache, only shop/kv.")]
    [InlineData(Lookup, "Required argument missing")]
    [InlineData("lookup foo", "ringctl lookup RING KEY..., or give --table a file.")]
    [InlineData("lookup --table none.json foo", "none.json: There is no such file.")]
    [InlineData("lookup --table . foo", ".: This is a folder")]
    [InlineData("plan -f - --members -", "Only one of -f, --members and --from can read standard input.")]
    public async Task A_faulty_command_line_is_refused_on_standard_error(string line, string message) =>
        Assert.Contains(message, await _shell.Refusal(line));
}
