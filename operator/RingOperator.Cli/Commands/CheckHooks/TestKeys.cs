using System.Security.Cryptography;
using System.Text.RegularExpressions;
using static RingOperator.Cli.Commands.CheckHooks.HookClient;

namespace RingOperator.Cli.Commands.CheckHooks;

internal sealed record TestKey(string Name, int Slot, string Value);

/// <summary>Keys in chosen slots, through the app's own API. Names and values are random, so none is left from before.</summary>
internal sealed partial class TestKeys(HookClient hooks, KeyApi api)
{
    private const int ValueLength = 16;

    /// <summary>Writes a new key to each slot.</summary>
    public async Task<List<TestKey>> WriteAsync(IEnumerable<int> slots, int size = 0)
    {
        var keys = new List<TestKey>();
        foreach (var slot in slots)
        {
            keys.Add(await OverwriteAsync(new($"check{Random(8)}", slot, ""), size));
        }

        return keys;
    }

    /// <summary>Writes values with characters of two, three and four bytes.</summary>
    /// <exception cref="NotSupportedException">The app's API does not give such a value back.</exception>
    public async Task<List<TestKey>> WriteNonAsciiAsync(IEnumerable<int> slots)
    {
        var keys = slots.Select(slot => new TestKey($"check{Random(8)}", slot, $"{Random(ValueLength)}é€😀")).ToList();
        foreach (var key in keys)
        {
            using var request = api.Request(api.Write, key.Name, key.Slot, key.Value);
            await hooks.SendAsync(request);
            if (!await IsThereAsync(key))
            {
                throw new NotSupportedException("The app's API does not give back a value that is not ASCII.");
            }
        }

        return keys;
    }

    public async Task<TestKey> OverwriteAsync(TestKey key, int size = 0)
    {
        key = key with { Value = Random(ValueLength).PadRight(size, 'x') };
        using var request = api.Request(api.Write, key.Name, key.Slot, key.Value);
        var (status, _) = await hooks.SendAsync(request);
        if (status is < 200 or > 299 && size > 0)
        {
            throw new NotSupportedException($"The app answered {status} to a value of {size >> 10} KiB.");
        }

        Require(status is >= 200 and <= 299, $"{api.Write} {api.Path} answered {status}");
        return key;
    }

    /// <exception cref="NotSupportedException">The app's API does not delete.</exception>
    public async Task DeleteAsync(TestKey key)
    {
        using var request = api.Request(HttpMethod.Delete, key.Name, key.Slot);
        var (status, _) = await hooks.SendAsync(request);
        if (status is < 200 or > 299)
        {
            throw new NotSupportedException($"The app answered {status} to a DELETE, so it is taken to delete no keys.");
        }
    }

    /// <param name="when">The end of a sentence about a key that is not as expected.</param>
    public async Task ExpectAsync(List<TestKey> keys, bool there, string when)
    {
        foreach (var key in keys)
        {
            Require(there == await IsThereAsync(key), $"A key in slot {key.Slot} was {(there ? "not" : "still")} there {when}");
        }
    }

    private static string Random(int length) => RandomNumberGenerator.GetHexString(length, lowercase: true);

    [GeneratedRegex(@"\\u([0-9a-fA-F]{4})")]
    private static partial Regex JsonEscape();

    private async Task<bool> IsThereAsync(TestKey key)
    {
        using var request = api.Request(HttpMethod.Get, key.Name, key.Slot);
        var (status, text) = await hooks.SendAsync(request);
        var plain = JsonEscape().Replace(text, escape => $"{(char)Convert.ToUInt16(escape.Groups[1].Value, 16)}");
        return status is >= 200 and <= 299 && plain.Contains(key.Value, StringComparison.Ordinal);
    }
}
