using System.Globalization;

namespace RingOperator.Cli.Input;

internal static class Spelling
{
    private const int LongestName = 100;

    /// <summary>A sentence, with a space before it, that offers the choice nearest to a name; null if none is near.</summary>
    public static string? Suggest(string? given, IEnumerable<string> choices) =>
        given is { Length: <= LongestName } && choices.MinBy(choice => Distance(given, choice)) is { } nearest
            && Distance(given, nearest) <= Math.Max(given.Length, nearest.Length) / 2
            ? $" Did you mean {nearest}?"
            : null;

    /// <summary>What to add to a message about an unknown field: the nearest name, or else all of them.</summary>
    public static string SuggestField(string given, IReadOnlyList<string> fields) =>
        Suggest(given, fields) ?? $" The fields here are {string.Join(", ", fields)}.";

    /// <summary>
    /// The choice that a name is all but surely a slip for: it differs in case, by one letter, or by two that changed places.
    /// </summary>
    public static string? SlipFor(string given, IEnumerable<string> choices) =>
        choices.FirstOrDefault(choice => Math.Abs(given.Length - choice.Length) <= 1 && IsSlip(given, choice));

    /// <summary>Whether a name has white space or a hidden character, and so may look like another.</summary>
    public static bool HasInvisible(string name) => name.Any(character =>
        char.IsWhiteSpace(character) || char.GetUnicodeCategory(character) is UnicodeCategory.Control or UnicodeCategory.Format);

    private static bool IsSlip(string given, string choice) => Distance(given, choice) switch
    {
        0 or 1 => true,
        2 => given.Order().SequenceEqual(choice.Order()),
        _ => false,
    };

    /// <summary>Levenshtein's, ignoring case.</summary>
    private static int Distance(string from, string to)
    {
        var row = Enumerable.Range(0, to.Length + 1).ToArray();
        foreach (var letter in from)
        {
            var diagonal = row[0]++;
            for (var at = 1; at <= to.Length; at++)
            {
                var replace = diagonal + (char.ToUpperInvariant(letter) == char.ToUpperInvariant(to[at - 1]) ? 0 : 1);
                diagonal = row[at];
                row[at] = Math.Min(replace, Math.Min(row[at], row[at - 1]) + 1);
            }
        }

        return row[^1];
    }
}
