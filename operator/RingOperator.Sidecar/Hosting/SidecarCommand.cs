using System.CommandLine;
using System.CommandLine.Parsing;
using System.Net;
using Microsoft.Extensions.Logging;
using RingOperator.Proxy.Admin;
using RingOperator.Proxy.Keys;
using RingOperator.Proxy.Load;
using RingOperator.Routing.Durations;
using RingOperator.Routing.Reports;
using RingOperator.Routing.Telemetry;
using RingOperator.Sidecar.Tables;

namespace RingOperator.Sidecar.Hosting;

/// <summary>The sidecar's flags.</summary>
internal static class SidecarCommand
{
    public static RootCommand Create(Func<string, string?> environment, Func<SidecarOptions, Task<int>> run)
    {
        var defaults = new SidecarOptions("", "");
        var ring = new Option<string>("--ring") { Description = "The ShardRing's name.", Required = true };
        var space = Text("--namespace", "The ring's namespace (POD_NAMESPACE).", environment("POD_NAMESPACE"));
        var podName = Text("--pod-name", "This pod's name (POD_NAME).", environment("POD_NAME"));
        var podUid = Text("--pod-uid", "This pod's UID (POD_UID).", environment("POD_UID"));
        var app = Parsed(
            "--app", "The app's address, such as http://127.0.0.1:8080. Without it the sidecar only routes.", Origin);
        var appHttp2 = Parsed(
            "--app-http2", "Where the app takes requests that came as HTTP/2, if it has a port for them.", Origin);
        var redis = Parsed<int?>("--redis", "For the driver Redis, in place of --app: Redis's port in every pod.", text =>
            ushort.TryParse(text, out var port) && port > 0 ? port : throw new FormatException($"'{text}' is not a port."));
        var redisPassword = Text("--redis-password-file", "A file with Redis's password, such as a mounted Secret.", null);
        var redisUser = Text("--redis-user", "The ACL user that the password is for, if not the default one.", null);
        var replicaReads = new Option<bool>("--replica-reads")
        {
            Description = "Send GET and HEAD to the nearest copy, not only the primary.",
        };
        var zone = Text("--zone", "A router's zone, for --replica-reads.", null);
        var keys = Repeated(
            "--key", $"Where a request's key is: {KeySource.Forms}. Several are tried in order.", KeySource.Parse);
        var keyless = Repeated(
            "--keyless", "A path prefix under which any member serves requests that have no key.", KeylessPrefix.Parse);
        var stateDir = Text(
            "--state-dir", "A folder that outlives the container, and with persistent storage the pod.", defaults.StateDir);
        var tableFile = Text("--table-file", "Read the table from this file or mounted ConfigMap, and not from the API.", null);
        var apiServer = Parsed("--api-server", "An API server that needs no credentials, such as kubectl proxy.", Origin);
        var bind = Parsed("--bind", "The address to listen on, in place of all.", IPAddress.Parse);
        var peerPort = Number("--peer-port", "For other sidecars.", defaults.Ports.Peer, 0, ushort.MaxValue);
        var adminPort = Number(
            "--admin-port", "For probes, metrics, lookups and the operator.", defaults.Ports.Admin, 0, ushort.MaxValue);
        var replicasPort = Number(
            "--replicas-port", "For the app's writes to its replicas, on loopback.", defaults.Ports.Replicas, 0, ushort.MaxValue);
        var proxyPort = Number("--proxy-port", "For clients.", defaults.Ports.Proxy, 0, ushort.MaxValue);
        var linger = Duration("--linger", "How long no request must have come before the sidecar exits.", defaults.Linger);
        var sessionIdle = Duration(
            "--session-idle", "How long its sessions must be unused before a stopping pod ends them.", defaults.SessionIdle);
        var sessionDrain = Duration("--session-drain", "How long that pod keeps its sessions at most.", defaults.SessionDrain);
        var hold = Duration("--hold-timeout", "How long a request may wait for an owner.", defaults.Limits.HoldTimeout);
        var drain = Duration(
            "--drain-timeout", "How long running requests may keep their slots from moving.", defaults.Limits.DrainTimeout);
        var idle = Duration("--idle-timeout", "How long a request or a stream may pass nothing.", defaults.Limits.IdleTimeout);
        var cutover = Duration("--cutover-timeout", "How long a move may hold requests.", defaults.Limits.CutoverTimeout);
        var hook = Duration("--hook-timeout", "How long a hook may make no progress.", defaults.Limits.HookTimeout);
        var maxHeld = Number(
            "--max-held-requests", "How many requests may wait at once.", defaults.Limits.MaxHeldRequests, 0, int.MaxValue);
        var maxImports = Number(
            "--max-imports", "How many copies stream into the app at once.", defaults.Limits.MaxImports, 1, 1024);
        var hotKeys = Number("--hot-keys", "How many hot keys to keep and show on the admin port.", 0, 0, HotKeys.MaxCapacity);
        var logLevel = new Option<LogLevel>("--log-level")
        {
            Description = "The least level to log.",
            DefaultValueFactory = _ => defaults.LogLevel,
        };

        var command = new RootCommand("Routes requests by key, and carries a ShardRing's handoffs out beside its app.")
        {
            ring, space, podName, podUid, app, keys, keyless, stateDir, tableFile, apiServer,
            bind, peerPort, adminPort, replicasPort, proxyPort, redis, redisPassword, redisUser,
            appHttp2, replicaReads, zone, linger, hold, drain, idle, cutover, hook, maxHeld, maxImports, hotKeys, logLevel,
            sessionIdle, sessionDrain,
        };
        command.Subcommands.Add(PreStopCommand(defaults));
        command.SetAction((given, _) =>
        {
            var options = new SidecarOptions(given.GetRequiredValue(ring), given.GetValue(space) ?? "")
            {
                PodName = given.GetValue(podName) ?? "",
                PodUid = given.GetValue(podUid) ?? "",
                App = given.GetValue(app),
                AppHttp2 = given.GetValue(appHttp2),
                Redis = given.GetValue(redis) is { } port
                    ? new(port, given.GetValue(redisPassword), given.GetValue(redisUser))
                    : null,
                ReplicaReads = given.GetValue(replicaReads),
                Zone = given.GetValue(zone),
                Keys = [.. given.GetValue(keys) ?? []],
                Keyless = [.. given.GetValue(keyless) ?? []],
                StateDir = given.GetValue(stateDir)!,
                TableFile = given.GetValue(tableFile),
                ApiServer = given.GetValue(apiServer),
                Bind = given.GetValue(bind),
                Ports = new(
                    given.GetValue(peerPort), given.GetValue(adminPort), given.GetValue(replicasPort), given.GetValue(proxyPort)),
                Linger = given.GetValue(linger),
                SessionIdle = given.GetValue(sessionIdle),
                SessionDrain = given.GetValue(sessionDrain),
                Limits = new()
                {
                    HoldTimeout = given.GetValue(hold),
                    DrainTimeout = given.GetValue(drain),
                    IdleTimeout = given.GetValue(idle),
                    CutoverTimeout = given.GetValue(cutover),
                    HookTimeout = given.GetValue(hook),
                    MaxHeldRequests = given.GetValue(maxHeld),
                    MaxImports = given.GetValue(maxImports),
                },
                HotKeys = given.GetValue(hotKeys),
                LogLevel = given.GetValue(logLevel),
            };
            var inCluster = environment(ApiServer.HostVariable) is not null;
            var strayLogin = options.Redis is null && (given.GetValue(redisPassword) ?? given.GetValue(redisUser)) is not null
                ? "--redis-password-file and --redis-user need --redis."
                : null;
            if ((strayLogin ?? Objection(options, inCluster) ?? OtlpSettings.Objection(environment)) is not { } objection)
            {
                return run(options);
            }

            given.InvocationConfiguration.Error.WriteLine(objection);
            return Task.FromResult(2);
        });
        return command;
    }

    private static Command PreStopCommand(SidecarOptions defaults)
    {
        var port = Number("--replicas-port", "As the running sidecar has it.", defaults.Ports.Replicas, 1, ushort.MaxValue);
        var command = new Command(
            SidecarApi.PreStopCommand, "A native sidecar's preStop hook: drains this pod's sidecar, and waits.");
        command.Options.Add(port);
        command.SetAction((given, cancel) => PreStop.AskAsync(given.GetValue(port), given.InvocationConfiguration.Error, cancel));
        return command;
    }

    private static string? Objection(SidecarOptions options, bool inCluster) =>
        options.Namespace is ""
            ? "The ring's namespace is not known. Set POD_NAMESPACE from metadata.namespace, or give --namespace."
        : options is { App: not null, Redis: not null } ? "Give --app or --redis, not both."
        : options.Redis is { User: not null, PasswordFile: null } ? "--redis-user needs --redis-password-file."
        : options.IsMember && (options.PodName is "" || options.PodUid is "")
            ? "A member must know its pod. Set POD_NAME from metadata.name and POD_UID from metadata.uid."
        : options is { TableFile: null, ApiServer: null } && !inCluster
            ? "This is not a pod, so there is no API server to read the table from. Give --table-file or --api-server."
        : null;

    private static Uri Origin(string text) =>
        Uri.TryCreate(text, UriKind.Absolute, out var uri) && uri is { Scheme: "http", PathAndQuery: "/" }
            ? uri
            : throw new FormatException($"'{text}' is not an address like http://127.0.0.1:8080, without a path.");

    private static Option<string?> Text(string name, string description, string? fallback) =>
        new(name) { Description = description, DefaultValueFactory = _ => fallback };

    private static Option<int> Number(string name, string description, int fallback, int least, int most)
    {
        var option = Parsed(name, description, text => int.TryParse(text, out var number) && number >= least && number <= most
            ? number
            : throw new FormatException($"'{text}' is not a whole number from {least} to {most}."));
        option.DefaultValueFactory = _ => fallback;
        return option;
    }

    private static Option<TimeSpan> Duration(string name, string description, TimeSpan fallback)
    {
        var option = Parsed(name, description, text =>
            GoDuration.TryParse(text, out var time) && time >= TimeSpan.Zero && time.TotalDays <= 1
                ? time
                : throw new FormatException($"'{text}' is not a duration like 500ms or 1m30s, up to 24h."));
        option.DefaultValueFactory = _ => fallback;
        return option;
    }

    private static Option<T?> Parsed<T>(string name, string description, Func<string, T> parse) =>
        new(name) { Description = description, CustomParser = result => Try(result, result.Tokens[0].Value, parse) };

    private static Option<T[]> Repeated<T>(string name, string description, Func<string, T> parse) => new(name)
    {
        Description = description,
        CustomParser = result => [.. result.Tokens.Select(token => Try(result, token.Value, parse)).OfType<T>()],
    };

    private static T? Try<T>(ArgumentResult result, string text, Func<string, T> parse)
    {
        try
        {
            return parse(text);
        }
        catch (FormatException error)
        {
            result.AddError($"{(result.Parent as OptionResult)?.Option.Name}: {error.Message}");
            return default;
        }
    }
}
