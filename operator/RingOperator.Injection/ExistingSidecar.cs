using System.Globalization;
using RingOperator.Routing.Durations;
using RingOperator.Routing.Reports;

namespace RingOperator.Injection;

/// <summary>A sidecar that is there may have been tuned by hand, so a setting changes nothing but its image.</summary>
internal static class ExistingSidecar
{
    /// <summary>Returns the sidecar's admin port.</summary>
    public static int Keep(PodContainer sidecar, string ring, MemberSettings settings, PodPatch patch)
    {
        if (!sidecar.Flag("--app").Any())
        {
            throw sidecar.Source.Error("This sidecar is a router, as it has no --app. Remove it to make the pod a member.");
        }

        if (ConflictOf(sidecar, ring, settings) is { } conflict)
        {
            throw sidecar.Source.Error(
                $"The pod has this sidecar already, and it does not agree with {conflict}. Edit or remove it.");
        }

        if (settings.Image is { } image && image != sidecar["image"].Text)
        {
            patch.Set(sidecar["image"], image);
            patch.Add(Remark.Changed($"The sidecar's image is {image} in place of {sidecar["image"].Text}."));
        }

        PreStops.EnsureNative(sidecar, patch);
        var given = sidecar.Flag("--admin-port").LastOrDefault();
        return int.TryParse(given, CultureInfo.InvariantCulture, out var port) ? port : SidecarApi.AdminPort;
    }

    /// <summary>The first thing asked for that the sidecar does not have.</summary>
    private static string? ConflictOf(PodContainer sidecar, string ring, MemberSettings settings)
    {
        return !sidecar.Flag("--ring").Contains(ring) ? $"the ring {ring}"
            : HasOtherPort("--app", settings.AppPort) ? settings.Names.AppPort
            : HasOtherPort("--app-http2", settings.Http2Port) ? settings.Names.Http2Port
            : HasOtherValues("--key", settings.Keys) ? settings.Names.Keys
            : HasOtherValues("--keyless", settings.Keyless) ? settings.Names.Keyless
            : HasOtherTime("--session-idle", settings.SessionIdle) ? settings.Names.SessionIdle
            : HasOtherTime("--session-drain", settings.SessionDrain) ? settings.Names.SessionDrain
            : settings.Native && !sidecar.IsNativeSidecar ? settings.Names.Native
            : null;

        bool HasOtherValues(string flag, string[] values) => values is [_, ..] && !values.SequenceEqual(sidecar.Flag(flag));

        bool HasOtherTime(string flag, TimeSpan? time) =>
            time is not null && !(GoDuration.TryParse(sidecar.Flag(flag).LastOrDefault(), out var has) && has == time);

        bool HasOtherPort(string flag, int? port) =>
            port is not null && !sidecar.Flag(flag).Any(url => url.EndsWith($":{port}", StringComparison.Ordinal));
    }
}
