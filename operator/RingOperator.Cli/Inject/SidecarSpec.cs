using System.Globalization;
using RingOperator.Routing;

namespace RingOperator.Cli;

/// <summary>The sidecar's container, and what it needs of its pod.</summary>
internal static class SidecarSpec
{
    private const string StateVolume = "ring-state";
    private const int GraceSeconds = 120;

    /// <summary>The user and group of the sidecar's image.</summary>
    private const int User = 1654;

    public static string DefaultImage { get; } =
        $"localhost/ring-sidecar:{typeof(SidecarSpec).Assembly.GetName().Version!.ToString(3)}";

    /// <summary>Returns the sidecar's admin port.</summary>
    public static int Ensure(AppWorkload workload, AppContainer app, RingManifest ring, InjectOptions options, Remarks remarks)
    {
        if (workload.Sidecar is { } sidecar)
        {
            Keep(sidecar, ring, options, remarks);
            PreStops.EnsureNative(sidecar, remarks);
            var given = AppWorkload.Flag(sidecar, "--admin-port").LastOrDefault();
            return int.TryParse(given, CultureInfo.InvariantCulture, out var port) ? port : SidecarApi.AdminPort;
        }

        var (ports, portFlags) = FreePorts.Choose(workload, app, remarks);
        var keys = options.Keys is [_, ..] ? options.Keys
            : ring.Driver == HandoffDriver.None ? ["cookie:session", "client-address"]
            : ["header:X-Key", "path:/*/{key}"];
        if (options.Keys is [])
        {
            remarks.Assumed($"A request's key is at {string.Join(", or else ", keys)}", "--key");
        }

        if (options.Image is null)
        {
            remarks.Assumed($"The sidecar's image is {DefaultImage}", "--image");
        }

        string[] args =
        [
            $"--ring={ring.Name}",
            $"--app=http://127.0.0.1:{app.Port}",
            .. app.Http2Port is { } http2 ? [$"--app-http2=http://127.0.0.1:{http2}"] : Array.Empty<string>(),
            .. keys.Select(key => $"--key={key}"),
            .. portFlags,
        ];
        var name = workload.AllContainers.Any(container => container["name"].Text == "ring") ? "ring-sidecar" : "ring";
        var state = ring.Claim is null ? $"name: {StateVolume}" : $"name: {YamlWriter.Quote(ring.Claim)}, subPath: {StateVolume}";
        var token = TableAccess.TokenMount(workload, remarks);
        workload.Pod[options.Native ? "initContainers" : "containers"].Append($$$"""
            name: {{{name}}}
            image: {{{YamlWriter.Quote(options.Image ?? DefaultImage)}}}
            {{{(options.Native ? "restartPolicy: Always" : "")}}}
            args:
            {{{string.Join('\n', args.Select(arg => $"  - {YamlWriter.Quote(arg)}"))}}}
            env:
              - name: POD_NAME
                valueFrom: {fieldRef: {fieldPath: metadata.name}}
              - name: POD_NAMESPACE
                valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
              - name: POD_UID
                valueFrom: {fieldRef: {fieldPath: metadata.uid}}
            ports:
              - {name: {{{SidecarApi.PeerPortName}}}, containerPort: {{{ports.Peer}}}}
              - {name: {{{SidecarApi.AdminPortName}}}, containerPort: {{{ports.Admin}}}}
              - {name: {{{FreePorts.ProxyName}}}, containerPort: {{{ports.Proxy}}}}
            {{{(options.Native ? $"lifecycle:\n  preStop:\n    {PreStops.OfNative($"{ports.Replicas}")}" : "")}}}
            readinessProbe:
              httpGet: {path: /readyz, port: {{{SidecarApi.AdminPortName}}}}
              periodSeconds: 2
              timeoutSeconds: 5
            livenessProbe:
              httpGet: {path: /healthz, port: {{{SidecarApi.AdminPortName}}}}
              timeoutSeconds: 5
            volumeMounts:
              - { {{{state}}}, mountPath: /var/lib/ring}
              {{{(token is null ? "" : $"- {token}")}}}
            resources:
              requests: {cpu: 50m, memory: 64Mi}
              limits: {memory: 256Mi}
            securityContext:
              {{{(workload.Pod["securityContext"]["runAsUser"].Number == 0 ? $"runAsUser: {User}" : "")}}}
              runAsNonRoot: true
              allowPrivilegeEscalation: false
              readOnlyRootFilesystem: true
              capabilities: {drop: [ALL]}
              {{{(workload.Pod["securityContext"]["seccompProfile"].Exists ? "" : "seccompProfile: {type: RuntimeDefault}")}}}
            """);
        remarks.Added($"the sidecar, as {(options.Native ? "init container" : "container")} {name}");
        FitPod(workload, ring, remarks);
        Spread.Ensure(workload, ring.Name, remarks);
        return ports.Admin;
    }

    /// <summary>A sidecar that is there may have been tuned by hand, so a flag changes nothing but its image.</summary>
    private static void Keep(Part sidecar, RingManifest ring, InjectOptions options, Remarks remarks)
    {
        bool Differs(string flag, int? port) =>
            port is not null && !AppWorkload.Flag(sidecar, flag).Any(url => url.EndsWith($":{port}", StringComparison.Ordinal));

        if (!AppWorkload.Flag(sidecar, "--app").Any())
        {
            throw sidecar.Error("This sidecar is a router, as it has no --app. Remove it to make the pod a member.");
        }

        var conflict = !AppWorkload.Flag(sidecar, "--ring").Contains(ring.Name) ? $"the ring {ring.Name}"
            : Differs("--app", options.AppPort) ? "--app-port"
            : Differs("--app-http2", options.Http2Port) ? "--app-http2-port"
            : options.Keys is [_, ..] && !options.Keys.SequenceEqual(AppWorkload.Flag(sidecar, "--key")) ? "--key"
            : options.Native && sidecar["restartPolicy"].Text != "Always" ? "--native-sidecar"
            : null;
        if (conflict is not null)
        {
            throw sidecar.Error($"The pod has this sidecar already, and it does not agree with {conflict}. Edit or remove it.");
        }

        if (options.Image is { } image && image != sidecar["image"].Text)
        {
            sidecar["image"].Set(YamlWriter.Quote(image));
            remarks.Changed($"The sidecar's image is {image} in place of {sidecar["image"].Text}.");
        }
    }

    private static void FitPod(AppWorkload workload, RingManifest ring, Remarks remarks)
    {
        var (grace, group) = (workload.Pod["terminationGracePeriodSeconds"], workload.Pod["securityContext"]["fsGroup"]);
        if (ring.Claim is null && !workload.Pod["volumes"].Items.Any(volume => volume["name"].Text == StateVolume))
        {
            workload.Pod["volumes"].Append($"name: {StateVolume}\nemptyDir: {{}}");
        }

        if (ring.Claim is not null)
        {
            remarks.Added($"the sidecar's journal, as the folder {StateVolume} on the volume {ring.Claim}");
        }

        if (ring.Claim is not null && !group.Exists)
        {
            group.Set($"{User}");
            remarks.Changed($"The pod's fsGroup is {User}, so that the sidecar can write there. The files get that group.");
        }

        if (!grace.Exists || grace.Number < GraceSeconds)
        {
            grace.Set($"{GraceSeconds}");
            remarks.Changed($"terminationGracePeriodSeconds is {GraceSeconds} in place of {grace.Text ?? "the default 30"}: "
                + "it is all the time that a pod has to hand over its data if it is deleted by hand.");
        }
    }
}
