using System.Text.Json.Nodes;
using static RingOperator.Injection.Tests.BarePod;

namespace RingOperator.Injection.Tests;

public sealed class MemberRulesTests
{
    [Fact]
    public void A_bare_pod_gets_the_sidecar_and_all_that_it_needs_around_it()
    {
        var pod = Injected(With());

        Assert.Equal(
            "['--ring=kv','--app=http://127.0.0.1:9000','--key=header:X-Key','--key=path:/*/{key}']",
            pod.At("spec.containers.1.args"));
        Assert.Equal("{'httpGet':{'path':'/drained','port':7401}}", pod.At("spec.containers.0.lifecycle.preStop"));
        Assert.Equal("[{'name':'ring-state','emptyDir':{}}]", pod.At("spec.volumes"));
        Assert.Equal("120", pod.At("spec.terminationGracePeriodSeconds"));
        Assert.Equal("'topology.kubernetes.io/zone'", pod.At("spec.topologySpreadConstraints.1.topologyKey"));
        Assert.Equal("{'ringoperator.dev/ring':'kv'}", pod.At("metadata.labels"));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_pod_that_has_it_all_needs_nothing(bool native)
    {
        var settings = Settings with { Native = native };

        Assert.Empty(PatchFor(Injected(With(), settings: settings), settings: settings).Entries);
    }

    [Fact]
    public void The_journal_goes_beside_data_that_outlives_the_pod()
    {
        var pod = Injected(With(), Context with { DataVolume = "data" });

        Assert.Equal(
            "[{'name':'data','subPath':'ring-state','mountPath':'/var/lib/ring'}]", pod.At("spec.containers.1.volumeMounts"));
        Assert.Equal(("1654", null), (pod.At("spec.securityContext.fsGroup"), pod.At("spec.volumes")));
    }

    [Theory]
    [InlineData("", "'ring-token'")]
    [InlineData("\"automountServiceAccountToken\": true,", "'ring-state'")]
    public void The_sidecar_gets_a_token_that_the_account_withholds_unless_the_pod_has_one(string spec, string firstVolume) =>
        Assert.Equal(firstVolume, Injected(With(spec), Context with { AccountMountsToken = false }).At("spec.volumes.0.name"));

    [Fact]
    public void A_port_that_an_init_container_uses_is_left_to_it()
    {
        var pod = Injected(With(""" "initContainers": [{"name": "mesh", "ports": [{"containerPort": 7401}]}], """));

        Assert.Equal("'--admin-port=7403'", pod.At("spec.containers.1.args.4"));
        Assert.Equal("7403", pod.At("spec.containers.0.lifecycle.preStop.httpGet.port"));
    }

    [Fact]
    public void A_refusal_names_the_field_at_fault_and_the_setting_as_the_caller_calls_it()
    {
        var pod = With(container: """ "lifecycle": {"preStop": {"exec": {"command": ["flush"]}}}, """);

        var refusal = Assert.Throws<InjectionException>(() => PatchFor(pod));

        Assert.Equal("spec.containers.0.lifecycle.preStop", string.Join('.', refusal.Path));
        Assert.EndsWith("or drop it with replacePreStop.", refusal.Message);
    }

    [Fact]
    public void A_Service_tells_the_app_from_its_exporter()
    {
        var pod = With();
        pod["spec"]!["containers"]!.AsArray()
            .Insert(0, JsonNode.Parse("""{"name": "exporter", "ports": [{"containerPort": 9100}]}"""));

        var app = AppContainer.Choose(Read(pod), [new(9000, "9000")], Settings);

        Assert.Equal(("store", 9000), (app.Name, app.Port));
        Assert.Throws<InjectionException>(() => AppContainer.Choose(Read(pod), targets: [], Settings));
    }
}
