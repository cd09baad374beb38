using System.Globalization;
using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Gating;

namespace RingOperator.Proxy.Messages;

/// <summary>The sidecar's own headers. Every header with this prefix is removed from a client's request.</summary>
internal static class RingHeaders
{
    public const string Prefix = "Ring-";

    // To the app.
    public const string Slot = "Ring-Slot";
    public const string Epoch = "Ring-Epoch";
    public const string Role = "Ring-Role";
    public const string Replicas = "Ring-Replicas";

    /// <summary>
    /// From a client that chose a pod by itself: the ring that it means. The address may have passed to another's pod.
    /// </summary>
    public const string Expected = "Ring-Expected";

    // From an export hook.
    public const string Cursor = "Ring-Cursor";

    // Between sidecars.
    public const string Target = "Ring-Target";
    public const string Generation = "Ring-Generation";
    public const string Hops = "Ring-Hops";
    public const string Client = "Ring-Client";

    /// <summary>On an answer: the request did not reach an app, and may be sent elsewhere.</summary>
    public const string Refused = "Ring-Refused";

    /// <summary>Servers that follow CGI make no difference between a dash and other punctuation.</summary>
    public static bool IsOurs(string name) =>
        name.Length > 4 && !char.IsAsciiLetterOrDigit(name[4]) && name.StartsWith("Ring", StringComparison.OrdinalIgnoreCase);

    public static string Text(Role role) => role switch
    {
        Protocol.Gating.Role.Primary or Protocol.Gating.Role.Session => "primary",
        Protocol.Gating.Role.Replica => "replica",
        Protocol.Gating.Role.Reader => "reader",
        _ => "overflow",
    };

    public static long? Number(this IHeaderDictionary headers, string name) =>
        long.TryParse(headers[name], NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number : null;

    public static string Text(long number) => number.ToString(CultureInfo.InvariantCulture);
}
