using System.Globalization;
using RingOperator.Protocol.Errors;

namespace RingOperator.Proxy.Peers;

/// <summary>A source's answer to a hold: its token or, only to a target that said it is patient, <c>wait MS REASON</c>.</summary>
internal static class HoldAnswer
{
    private const string Wait = "wait";

    public static string For(NotYetException notYet) =>
        string.Create(CultureInfo.InvariantCulture, $"{Wait} {(long)notYet.RetryAfter.TotalMilliseconds} {notYet.Message}");

    /// <exception cref="NotYetException">It has none.</exception>
    public static string TokenIn(string answer) =>
        answer.Split(' ', 3) is [Wait, var pause, var reason] && uint.TryParse(pause, CultureInfo.InvariantCulture, out var time)
            ? throw new NotYetException(reason, TimeSpan.FromMilliseconds(time))
            : answer;
}
