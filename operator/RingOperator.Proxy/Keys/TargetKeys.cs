using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Keys;

internal sealed record QueryKey(string Name) : KeySource
{
    public override byte[]? Find(in KeyContext request) =>
        request.Target.IndexOf('?') is >= 0 and var start
            ? KeyText.FindPair(request.Target.AsSpan(start + 1), '&', Name, form: true)
            : null;

    public override string ToString() => $"the query parameter {Name}";
}

/// <summary>The whole path, with its dot segments resolved as RFC 3986 has it.</summary>
internal sealed record PathKey : KeySource
{
    public override byte[]? Find(in KeyContext request)
    {
        var path = RequestTarget.PathOf(request.Target);
        return KeyText.Unescape(KeyText.HasDotSegment(path) ? WithoutDots(path.ToString()) : path);
    }

    public override string ToString() => "the path";

    private static string WithoutDots(string path)
    {
        var (segments, kept) = (path.Split('/')[1..], new List<string>());
        foreach (var segment in segments)
        {
            var dots = KeyText.DotsIn(segment);
            if (dots == 0)
            {
                kept.Add(segment);
            }
            else if (dots == 2 && kept.Count > 0)
            {
                kept.RemoveAt(kept.Count - 1);
            }
        }

        var endsInFolder = KeyText.DotsIn(segments[^1]) > 0 && kept.Count > 0;
        return $"/{string.Join('/', kept)}{(endsInFolder ? "/" : "")}";
    }
}

/// <summary>One segment of a path whose start matches a template. In that, <c>*</c> stands for any one segment.</summary>
internal sealed record SegmentKey(string Template) : KeySource
{
    private const string Key = "{key}";

    private readonly string[] _segments = Template.TrimEnd('/').Split('/');

    public static bool IsTemplate(string text) => text is ['/', ..] && text.Split('/').Count(segment => segment == Key) == 1;

    public override byte[]? Find(in KeyContext request)
    {
        var path = RequestTarget.PathOf(request.Target);
        var (matched, key) = (0, default(Range));
        foreach (var range in path.Split('/'))
        {
            // The app would resolve a dot segment, and so come to another key than the one that was routed by.
            if (KeyText.DotsIn(path[range]) > 0)
            {
                return null;
            }

            if (matched == _segments.Length)
            {
                continue;
            }

            var expected = _segments[matched++];
            if (expected == Key)
            {
                key = range;
            }
            else if (expected != "*" && !KeyText.IsSegment(path[range], expected))
            {
                return null;
            }
        }

        return matched == _segments.Length ? KeyText.Unescape(path[key]) : null;
    }

    public override string ToString() => $"the path {Template}";
}
