using System.Text.Json;
using System.Text.Json.Nodes;

namespace RingOperator.Controller.Tests;

public sealed class ShardRingReaderTests
{
    /// <summary>A ring as the first release stored it, with every field set. Add to it; never change it.</summary>
    internal static readonly JsonElement Sample =
        JsonElement.Parse(File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "Resources/stored-v1alpha1.json")));

    /// <summary>Reads the smallest ring with this merged into its spec.</summary>
    internal static RingSpec Read(JsonNode spec, bool strict = true)
    {
        var least = JsonNode.Parse("""{"workloadRef": {"kind": "StatefulSet", "name": "kv"}}""");
        return ShardRingReader.Read(JsonSerializer.SerializeToElement(new { spec = ObjectStore.Merge(least, spec) }), strict);
    }

    [Fact]
    public void A_stored_v1alpha1_ring_keeps_its_meaning()
    {
        var expected = new RingSpec(new(WorkloadKind.Deployment, "cache"))
        {
            Replicas = 6,
            Scaling = Scaling.Follow,
            Slots = 4096,
            KeyHash = KeyHash.RedisCrc16,
            Placement = new() { VnodesPerMember = 64, ReplicationFactor = 3, TopologyKey = "rack" },
            Storage = Storage.Persistent,
            Handoff = new()
            {
                Driver = HandoffDriver.None,
                MaxMoves = 10,
                MaxMovesPerMember = 2,
                Interval = TimeSpan.FromMilliseconds(500),
                ScaleDownDelay = TimeSpan.FromSeconds(90),
                JoinTimeout = TimeSpan.FromHours(1),
            },
            Failover = new() { Policy = FailoverPolicy.Timeout, After = TimeSpan.FromSeconds(90), MaxDownPercent = 34 },
            AllowScaleToZero = true,
            Suspend = true,
        };

        Assert.Equal(expected, ShardRingReader.Read(Sample, strict: true));
        var status = JsonSerializer.SerializeToNode(RingView.From(Sample).Status, ResourceJson.Default.ShardRingStatus)!;
        var stored = JsonNode.Parse(Sample.At("status").GetRawText())!;
        stored["spareReplicas"] = 0;
        Assert.True(JsonNode.DeepEquals(stored, status), status.ToString());
    }

    [Theory]
    [InlineData("""{"keyHash": "Xxh3"}""", "spec.keyHash must be RedisCrc16")]
    [InlineData("""{"slots": 4096}""", "spec.slots must be 16384")]
    [InlineData("""{"placement": {"replicationFactor": 2}}""", "spec.placement.replicationFactor must be 1")]
    [InlineData("""{"placement": {"loadAware": {"enabled": true}}}""", "spec.placement.loadAware.enabled must be false")]
    [InlineData("""{"placement": {"loadAware": {"signal": "App"}}}""", "spec.placement.loadAware.signal must be Requests")]
    [InlineData("""{"failover": {"policy": "Timeout"}}""", "spec.failover.policy must be Fenced")]
    public void What_Redis_Cluster_cannot_do_is_refused_with_the_reason(string change, string refusal)
    {
        var redis = JsonNode.Parse("""{"keyHash": "RedisCrc16", "handoff": {"driver": "Redis"}}""")!;
        Assert.Equal(HandoffDriver.Redis, Read(redis).Handoff.Driver);

        var error = Assert.Throws<ShardRingFormatException>(
            () => Read(ObjectStore.Merge(redis, JsonNode.Parse(change)!), strict: false));

        Assert.StartsWith($"{refusal} with the driver Redis: ", error.Message);
    }

    [Fact]
    public void Jump_on_a_Deployment_is_refused_in_a_file_and_left_to_the_step_in_a_cluster()
    {
        var spec = JsonNode.Parse("""{"workloadRef": {"kind": "Deployment"}, "placement": {"algorithm": "Jump"}}""")!;

        Assert.Equal("spec.placement.algorithm", Assert.Throws<ShardRingFormatException>(() => Read(spec)).Path);
        Assert.Equal(PlacementAlgorithm.Jump, Read(spec, strict: false).Placement.Algorithm);
    }

    [Fact]
    public void Only_the_workload_is_required() => Assert.Equal(new(new(WorkloadKind.StatefulSet, "kv")), Read(new JsonObject()));

    [Theory]
    [InlineData("""{"workloadRef": null}""", "spec.workloadRef.kind is required.")]
    [InlineData(
        """{"workloadRef": {"name": ""}}""", "spec.workloadRef.name is \"\"; it must be a string of 1 to 253 characters.")]
    [InlineData("""{"replicas": "3"}""", "spec.replicas is \"3\"; it must be a whole number from 0 to 10000.")]
    [InlineData("""{"replicas": 2.5}""", "spec.replicas is 2.5; it must be a whole number from 0 to 10000.")]
    [InlineData("""{"slots": 1000}""", "spec.slots is 1000; it must be a power of two up to 65536.")]
    [InlineData("""{"storage": 1}""", "spec.storage is 1; it must be Ephemeral or Persistent.")]
    [InlineData("""{"handoff": []}""", "spec.handoff is a list; it must be an object.")]
    [InlineData(
        """{"failover": {"after": 30}}""", "spec.failover.after is 30; it must be a duration such as 500ms, 90s or 1m30s.")]
    [InlineData(
        """{"placement": {"loadAware": {"interval": "0s"}}}""",
        "spec.placement.loadAware.interval is \"0s\"; it must be from 100ms to 24h.")]
    [InlineData(
        """{"disruptions": {"singleCopy": "Drop"}}""", "spec.disruptions.singleCopy is \"Drop\"; it must be Move or Wait.")]
    [InlineData(
        """{"handoff": {"driver": "External"}, "placement": {"replicationFactor": 2}}""",
        "spec.placement.replicationFactor must be 1 with the driver External: one pod at a time holds a slot.")]
    [InlineData(
        """{"handoff": {"driver": "External"}, "storage": "Persistent"}""",
        "spec.storage must be Ephemeral with the driver External: a new process holds nothing, and loads its slots afresh.")]
    [InlineData(
        """{"handoff": {"driver": "External"}, "placement": {"loadBoundPercent": 125}, "failover": {"policy": "Timeout"}}""",
        "spec.placement.loadBoundPercent must be left out with the driver External: only its holder may serve a slot.")]
    [InlineData(
        """{"failover": {"policy": "Lease"}, "handoff": {"driver": "None"}}""",
        "spec.failover.policy cannot be Lease with the driver None: "
            + "only under Http and External do sidecars stop a primary whose lease has ended.")]
    [InlineData(
        """{"failover": {"policy": "Lease"}, "placement": {"loadBoundPercent": 125}}""",
        "spec.placement.loadBoundPercent is 125; it must be left out under failover.policy Lease, "
            + "since it lets several members serve one key. Use Timeout.")]
    [InlineData("""{"suspend": "yes"}""", "spec.suspend is \"yes\"; it must be true or false.")]
    public void A_bad_value_is_refused_with_its_path_and_cause(string spec, string message) =>
        Assert.Equal(message, Assert.Throws<ShardRingFormatException>(() => Read(JsonNode.Parse(spec)!, strict: false)).Message);

    [Fact]
    public void An_unknown_field_is_refused_with_the_known_ones_only_when_strict()
    {
        var spec = JsonNode.Parse("""{"placement": {"replicationfactor": 2}}""")!;

        var error = Assert.Throws<ShardRingFormatException>(() => Read(spec));

        Assert.Equal(("spec.placement.replicationfactor", "replicationfactor"), (error.Path, error.Given));
        Assert.Contains("replicationFactor", error.Choices);
        Assert.Equal(1, Read(spec, strict: false).Placement.ReplicationFactor);
    }

    [Theory]
    [InlineData("0", 0, "0s")]
    [InlineData("250ms", 250, "250ms")]
    [InlineData("1500us", 1.5, "1.5ms")]
    [InlineData(".5s", 500, "500ms")]
    [InlineData("90s", 90_000, "1m30s")]
    [InlineData("1m30.25s", 90_250, "1m30.25s")]
    [InlineData("1.5h", 5_400_000, "1h30m")]
    [InlineData("48h", 172_800_000, "48h")]
    public void Durations_read_and_print_as_in_Kubernetes(string text, double milliseconds, string printed)
    {
        Assert.True(GoDuration.TryParse(text, out var duration));
        Assert.Equal((milliseconds, printed), (duration.TotalMilliseconds, GoDuration.Format(duration)));
    }

    [Theory]
    [InlineData("")]
    [InlineData("30")]
    [InlineData("-1s")]
    [InlineData("1d")]
    [InlineData("1m 30s")]
    [InlineData("1s\n")]
    [InlineData("PT30S")]
    [InlineData("9999999999h")]
    public void Other_text_is_not_a_duration(string text) => Assert.False(GoDuration.TryParse(text, out _));
}
