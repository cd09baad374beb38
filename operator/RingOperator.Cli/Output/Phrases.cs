namespace RingOperator.Cli.Output;

/// <summary>Counts, times and lists of names as they stand in a sentence.</summary>
internal static class Phrases
{
    /// <summary>A count with its noun: <c>1 copy</c>, <c>2,048 copies</c>.</summary>
    public static string Counted(int count, string one, string? many = null) =>
        $"{count:N0} {(count == 1 ? one : many ?? $"{one}s")}";

    /// <summary>A time in its two largest units: <c>45s</c>, <c>4m12s</c>, <c>3h5m</c>, <c>2d4h</c>.</summary>
    public static string Roughly(TimeSpan time) =>
        time.Days > 0 ? $"{time.Days}d{time.Hours}h"
        : time.Hours > 0 ? $"{time.Hours}h{time.Minutes}m"
        : time.Minutes > 0 ? $"{time.Minutes}m{time.Seconds}s"
        : $"{Math.Max(time.Seconds, 0)}s";

    /// <summary>The first few names, and how many more there are.</summary>
    public static string FirstFew(IEnumerable<string> names, int most = 5)
    {
        var all = InNameOrder(names, name => name).ToList();
        return string.Join(", ", all.Take(most)) + (all.Count > most ? $" and {all.Count - most:N0} more" : "");
    }

    /// <summary>Puts kv-9 before kv-10.</summary>
    public static IOrderedEnumerable<T> InNameOrder<T>(IEnumerable<T> items, Func<T, string> name) => items
        .OrderBy(item => name(item).TrimEnd([.. "0123456789"]), StringComparer.Ordinal)
        .ThenBy(item => name(item).Length)
        .ThenBy(name, StringComparer.Ordinal);
}
