using System.Globalization;
using System.Text.RegularExpressions;

namespace RingOperator.Routing.Durations;

/// <summary>Durations as Kubernetes writes them: <c>500ms</c>, <c>90s</c>, <c>1m30s</c>, <c>1.5h</c>. Never negative.</summary>
internal static partial class GoDuration
{
    /// <summary>The syntax, in a form that a CRD's schema can use too.</summary>
    public const string Pattern = @"^(0|(([0-9]+(\.[0-9]*)?|\.[0-9]+)(ns|us|µs|ms|s|m|h))+)$";

    public const int MaxLength = 32;

    /// <summary>Go's own limit, about 292 years.</summary>
    private const double MaxTicks = long.MaxValue / 100;

    public static bool TryParse(string? text, out TimeSpan duration)
    {
        duration = default;
        if (text is not { Length: <= MaxLength } || Syntax().Match(text) is not { Success: true } match
            || match.Length != text.Length)
        {
            return false;
        }

        var ticks = match.Groups[3].Captures
            .Zip(match.Groups[5].Captures, (n, unit) => double.Parse(n.Value, CultureInfo.InvariantCulture) * TicksIn(unit.Value))
            .Sum();
        duration = ticks <= MaxTicks ? new((long)Math.Round(ticks)) : default;
        return ticks <= MaxTicks;
    }

    /// <summary>
    /// The duration without its zero units: <c>5m</c>, <c>1m30s</c>, <c>250ms</c>. A negative one is <c>0s</c>.
    /// </summary>
    public static string Format(TimeSpan duration)
    {
        if (duration < TimeSpan.FromSeconds(1))
        {
            return duration > TimeSpan.Zero ? Part((decimal)duration.Ticks / TimeSpan.TicksPerMillisecond, "ms") : "0s";
        }

        return Part(duration.Ticks / TimeSpan.TicksPerHour, "h")
            + Part(duration.Minutes, "m")
            + Part((decimal)(duration.Ticks % TimeSpan.TicksPerMinute) / TimeSpan.TicksPerSecond, "s");
    }

    private static string Part(decimal count, string unit) =>
        count == 0 ? "" : string.Create(CultureInfo.InvariantCulture, $"{count:0.#######}{unit}");

    private static double TicksIn(string unit) => unit switch
    {
        "h" => TimeSpan.TicksPerHour,
        "m" => TimeSpan.TicksPerMinute,
        "s" => TimeSpan.TicksPerSecond,
        "ms" => TimeSpan.TicksPerMillisecond,
        "ns" => 1.0 / TimeSpan.NanosecondsPerTick,
        _ => TimeSpan.TicksPerMicrosecond,
    };

    [GeneratedRegex(Pattern)]
    private static partial Regex Syntax();
}
