using RingOperator.Cli.Input;

namespace RingOperator.Cli.Commands.Compare;

/// <summary>Reads keys, one to a line and exactly as written. Empty lines are skipped, and a repeated key counts once.</summary>
internal static class KeyFile
{
    public static HashSet<string> Read(InputFile file, Action<string> warn)
    {
        var (keys, warned) = (new HashSet<string>(StringComparer.Ordinal), false);
        using var lines = new StringReader(file.Text);
        for (var number = 1; lines.ReadLine() is { } line; number++)
        {
            if (line.Contains('\0', StringComparison.Ordinal))
            {
                throw new InputException(file.Name, number, "This line has a zero byte. Give the keys as text, one to a line.");
            }

            if (IsBlank(line))
            {
                continue;
            }

            keys.Add(line);
            if (!warned && IsPadded(line))
            {
                warned = true;
                warn($"{file.Name}:{number}: This key starts or ends with white space, which counts as part of it.");
            }
        }

        return keys.Count > 0 ? keys : throw new InputException($"{file.Name}: It has no keys. Give them one to a line.");
    }

    /// <summary>DOS tools end a file with Ctrl-Z.</summary>
    private static bool IsBlank(string line) => string.IsNullOrWhiteSpace(line) || line == "\u001a";

    private static bool IsPadded(string key) => key.AsSpan().Trim().Length < key.Length;
}
