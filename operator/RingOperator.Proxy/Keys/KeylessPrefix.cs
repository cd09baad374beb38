using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Keys;

/// <summary>Whole segments at the start of a path, under which any member's app serves requests that have no key.</summary>
internal sealed class KeylessPrefix(string prefix)
{
    private readonly string[] _segments = prefix.TrimEnd('/').Split('/');

    /// <exception cref="FormatException">No request could be under it.</exception>
    public static KeylessPrefix Parse(string text) =>
        text is ['/', ..] && text.AsSpan().IndexOfAny("?#*{ ") < 0 && !KeyText.HasDotSegment(text)
            ? new(text)
            : throw new FormatException($"'{text}' is not the start of a path, like /static, with no wildcard, query or dots.");

    /// <summary>A path with dot segments is under no prefix: the app may resolve it to one that has a key.</summary>
    public bool Covers(string target)
    {
        var path = RequestTarget.PathOf(target);
        var matched = 0;
        foreach (var segment in path.Split('/'))
        {
            if (matched == _segments.Length || !KeyText.IsSegment(path[segment], _segments[matched]))
            {
                break;
            }

            matched++;
        }

        return matched == _segments.Length && !KeyText.HasDotSegment(path);
    }
}
