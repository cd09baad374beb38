using System.Buffers;

namespace RingOperator.Proxy.Messages;

/// <summary>The parts of RFC 9110's grammar that decide where a line or a field ends.</summary>
internal static class HttpSyntax
{
    public const string Blanks = " \t";

    private static readonly SearchValues<char> TokenCharacters =
        SearchValues.Create("!#$%&'*+-.^_`|~0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz");

    public static bool IsToken(ReadOnlySpan<char> text) => !text.IsEmpty && !text.ContainsAnyExcept(TokenCharacters);

    /// <summary>Whether every reader of HTTP/1.1 would take this for one field.</summary>
    public static bool IsOneField(Field field) => IsToken(field.Name) && !field.Value.AsSpan().ContainsAny('\r', '\n', '\0');

    /// <summary>Whether a comma-separated list has this item, in any case.</summary>
    public static bool Lists(ReadOnlySpan<char> list, string item)
    {
        foreach (var range in list.Split(','))
        {
            if (list[range].Trim(Blanks).Equals(item, StringComparison.OrdinalIgnoreCase))
            {
                return true;
            }
        }

        return false;
    }
}
