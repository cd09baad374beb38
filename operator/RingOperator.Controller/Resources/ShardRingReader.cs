using System.Text.Json;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Placement;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Controller.Resources;

/// <summary>Turns a ShardRing's JSON into a valid <see cref="RingSpec"/>, with the same bounds and defaults as the CRD.</summary>
internal static class ShardRingReader
{
    /// <summary>The ring's name becomes a label value.</summary>
    public const int MaxNameLength = 63;

    /// <param name="ring">The whole object, with its <c>spec</c>.</param>
    /// <param name="strict">Refuse unknown fields, as a file's typos. The operator ignores them: its CRD may be newer.</param>
    /// <exception cref="ShardRingFormatException">The first fault found.</exception>
    public static RingSpec Read(JsonElement ring, bool strict)
    {
        var root = new FieldReader(ring, "", strict, "apiVersion", "kind", "metadata", "spec", "status");
        root.OneOf("kind", ShardRingApi.Kind);
        root.OneOf("apiVersion", ShardRingApi.ApiVersion);
        new FieldReader(ring, "", strict: false).Object("metadata").Text("name", MaxNameLength);

        var spec = root.Object(
            "spec", "workloadRef", "replicas", "scaling", "slots", "keyHash", "placement", "storage", "handoff", "failover",
            "disruptions", "allowScaleToZero", "suspend");
        var defaults = new RingSpec(ReadWorkload(spec));
        var read = defaults with
        {
            Replicas = spec.Integer("replicas", 0, 10_000),
            Scaling = spec.Choice<Scaling>("scaling") ?? defaults.Scaling,
            Slots = ReadSlots(spec) ?? defaults.Slots,
            KeyHash = spec.Choice<KeyHash>("keyHash") ?? defaults.KeyHash,
            Placement = ReadPlacement(spec, defaults.Placement),
            Storage = spec.Choice<Storage>("storage") ?? defaults.Storage,
            Handoff = ReadHandoff(spec, defaults.Handoff),
            Failover = ReadFailover(spec, defaults.Failover),
            Disruptions = ReadDisruptions(spec, defaults.Disruptions),
            AllowScaleToZero = spec.Boolean("allowScaleToZero") ?? defaults.AllowScaleToZero,
            Suspend = spec.Boolean("suspend") ?? defaults.Suspend,
        };
        CheckDriverTerms(read);
        if (read is { Failover.Policy: FailoverPolicy.Lease, UsesLeases: false })
        {
            throw new ShardRingFormatException("spec.failover.policy", $"cannot be Lease with the driver {read.Handoff.Driver}: "
                + "only under Http and External do sidecars stop a primary whose lease has ended.");
        }

        // The operator takes such a spec in: its step stalls for the same reason, and still fails over and drains.
        return strict && new Placer(read).Refusal([]) is { } refusal
            ? throw new ShardRingFormatException("spec.placement.algorithm", $"cannot be used. {refusal}")
            : read;
    }

    private static void CheckDriverTerms(RingSpec spec)
    {
        if (spec.StateIsExternal)
        {
            Require("placement.replicationFactor", spec.Placement.ReplicationFactor, 1, "one pod at a time holds a slot");
            Require("placement.loadBoundPercent", spec.Placement.LoadBoundPercent, null, "only its holder may serve a slot");
            Require("storage", spec.Storage, Storage.Ephemeral, "a new process holds nothing, and loads its slots afresh");
        }

        if (DriverTerms.Of(spec.Handoff.Driver) is not { } terms)
        {
            return;
        }

        Require("keyHash", spec.KeyHash, terms.KeyHash, $"that is how the clients of {terms.Store} find a key's slot");
        Require("slots", spec.Slots, terms.Slots, $"{terms.Store} has that many");
        Require("placement.replicationFactor", spec.Placement.ReplicationFactor, 1, $"{terms.Store} keeps a slot on one primary");
        Require("placement.loadAware.enabled", spec.Placement.LoadAware.Enabled, false, "no sidecar sees the requests");
        Require("placement.loadAware.signal", spec.Placement.LoadAware.Signal, LoadSignal.Requests, "no sidecar measures load");
        Require("failover.policy", spec.Failover.Policy, FailoverPolicy.Fenced, "nothing keeps clients from an old owner");

        void Require<T>(string field, T given, T needed, string reason)
        {
            if (!Equals(given, needed))
            {
                var value = needed is null ? "left out" : needed is bool ? "false" : $"{needed}";
                throw new ShardRingFormatException(
                    $"spec.{field}", $"must be {value} with the driver {spec.Handoff.Driver}: {reason}.");
            }
        }
    }

    private static WorkloadRef ReadWorkload(FieldReader spec)
    {
        var fields = spec.Object("workloadRef", "kind", "name");
        return new(
            fields.Choice<WorkloadKind>("kind") ?? throw fields.Missing("kind"),
            fields.Text("name", 253) ?? throw fields.Missing("name"));
    }

    private static int? ReadSlots(FieldReader spec) => spec.Integer("slots", 1, KeySlot.MaxSlots) switch
    {
        { } slots when !KeySlot.IsValidCount(slots) => throw spec.Invalid("slots", $"a power of two up to {KeySlot.MaxSlots}"),
        var slots => slots,
    };

    private static PlacementSpec ReadPlacement(FieldReader spec, PlacementSpec defaults)
    {
        var fields = spec.Object(
            "placement", "algorithm", "vnodesPerMember", "replicationFactor", "topologyKey", "loadBoundPercent", "loadAware");
        var placement = new PlacementSpec
        {
            Algorithm = fields.Choice<PlacementAlgorithm>("algorithm") ?? defaults.Algorithm,
            VnodesPerMember = fields.Integer("vnodesPerMember", 1, KeySlot.MaxSlots) ?? defaults.VnodesPerMember,
            ReplicationFactor = fields.Integer("replicationFactor", 1, 9) ?? defaults.ReplicationFactor,
            TopologyKey = fields.Text("topologyKey", 317) ?? defaults.TopologyKey,
            LoadBoundPercent = ReadLoadBound(spec, fields),
        };
        return placement with { LoadAware = ReadLoadAware(fields, placement.Algorithm, defaults.LoadAware) };
    }

    private static LoadAwareSpec ReadLoadAware(FieldReader placement, PlacementAlgorithm algorithm, LoadAwareSpec defaults)
    {
        var fields = placement.Object(
            "loadAware", "enabled", "signal", "interval", "tolerancePercent", "maxMovePercent", "maxSkewPercent",
            "minRequestsPerSecond");
        var spec = new LoadAwareSpec
        {
            Enabled = fields.Boolean("enabled") ?? defaults.Enabled,
            Signal = fields.Choice<LoadSignal>("signal") ?? defaults.Signal,
            Interval = fields.Duration("interval") ?? defaults.Interval,
            TolerancePercent = fields.Integer("tolerancePercent", 1, 1000) ?? defaults.TolerancePercent,
            MaxMovePercent = fields.Integer("maxMovePercent", 1, 100) ?? defaults.MaxMovePercent,
            MaxSkewPercent = fields.Integer("maxSkewPercent", 0, 100) ?? defaults.MaxSkewPercent,
            MinRequestsPerSecond = fields.Integer("minRequestsPerSecond", 1, 1_000_000) ?? defaults.MinRequestsPerSecond,
        };
        return spec.Interval is { TotalMilliseconds: < 100 } or { TotalHours: > 24 }
            ? throw fields.Invalid("interval", "from 100ms to 24h")
            : spec.Enabled && algorithm != PlacementAlgorithm.Hybrid
                ? throw fields.Invalid("enabled", $"false with the algorithm {algorithm}, which fixes each vnode's owners by "
                    + "hash. Only Hybrid can place by load")
                : spec;
    }

    private static int? ReadLoadBound(FieldReader spec, FieldReader placement) =>
        placement.Integer("loadBoundPercent", 100, 10_000) switch
        {
            not null when ReadFailover(spec, new()).Policy is var policy and not FailoverPolicy.Timeout =>
                throw placement.Invalid(
                    "loadBoundPercent",
                    $"left out under failover.policy {policy}, since it lets several members serve one key. Use Timeout"),
            var percent => percent,
        };

    private static HandoffSpec ReadHandoff(FieldReader spec, HandoffSpec defaults)
    {
        var fields = spec.Object(
            "handoff", "driver", "maxMoves", "maxMovesPerMember", "interval", "scaleDownDelay", "joinTimeout", "maxWait");
        return new()
        {
            Driver = fields.Choice<HandoffDriver>("driver") ?? defaults.Driver,
            MaxMoves = fields.Integer("maxMoves", 1, KeySlot.MaxSlots) ?? defaults.MaxMoves,
            MaxMovesPerMember = fields.Integer("maxMovesPerMember", 1, KeySlot.MaxSlots) ?? defaults.MaxMovesPerMember,
            Interval = fields.Duration("interval") ?? defaults.Interval,
            ScaleDownDelay = fields.Duration("scaleDownDelay") ?? defaults.ScaleDownDelay,
            JoinTimeout = fields.Duration("joinTimeout") ?? defaults.JoinTimeout,
            MaxWait = fields.Duration("maxWait") switch
            {
                { TotalHours: > 24 } => throw fields.Invalid("maxWait", "at most 24h"),
                var wait => wait ?? defaults.MaxWait,
            },
        };
    }

    private static FailoverSpec ReadFailover(FieldReader spec, FailoverSpec defaults)
    {
        var fields = spec.Object("failover", "policy", "after", "maxDownPercent");
        return new()
        {
            Policy = fields.Choice<FailoverPolicy>("policy") ?? defaults.Policy,
            After = fields.Duration("after") ?? defaults.After,
            MaxDownPercent = fields.Integer("maxDownPercent", 0, 100) ?? defaults.MaxDownPercent,
        };
    }

    private static DisruptionSpec ReadDisruptions(FieldReader spec, DisruptionSpec defaults)
    {
        var fields = spec.Object("disruptions", "guard", "singleCopy", "restartTimeout", "forgetAfter");
        return new()
        {
            Guard = fields.Boolean("guard") ?? defaults.Guard,
            SingleCopy = fields.Choice<SingleCopy>("singleCopy") ?? defaults.SingleCopy,
            RestartTimeout = fields.Duration("restartTimeout") ?? defaults.RestartTimeout,
            ForgetAfter = fields.Duration("forgetAfter") ?? defaults.ForgetAfter,
        };
    }
}
