using System.Collections.Concurrent;
using System.Net;
using RingOperator.Routing;
using RingOperator.Sidecar.Hosting;
using RingOperator.Tests;

namespace RingOperator.Sidecar.Tests;

public sealed class TraceTests
{
    private const string Trace = "0af7651916cd43dd8448eb211c80319c";
    private const string Caller = "b7ad6b7169203331";
    private const string Sampled = $"00-{Trace}-{Caller}-01";
    private const string Key = "a-secret-key";

    [Fact]
    public async Task Requests_and_moves_are_traced_and_logged_and_no_key_is_given_away()
    {
        await using var bench = new Bench();
        await using var collector = await Collector.StartAsync(grpc: true);
        var (source, target) = (await bench.AddAsync(), await bench.AddAsync());
        var seen = new ConcurrentDictionary<string, string>();
        source.Intercept = target.Intercept = (context, store) =>
        {
            seen[context.Request.Path] = $"{context.Request.Headers.TraceParent} {context.Request.Headers.TraceState}";
            return context.Request.Method == Key ? throw new InvalidOperationException() : store(context);
        };
        using var program = await ReplaceSidecarAsync(target, collector);
        await Bench.Eventually(() => program.Log.Exists(line => line.TryGetProperty("Proxy", out _)));
        var ports = program.Log.Single(line => line.TryGetProperty("Proxy", out _));
        var url = $"http://127.0.0.1:{ports.GetProperty("Proxy")}/kv/{Key}";
        await PublishAsync(move: null);

        // Forwarded to the source, whose sidecar does not trace.
        await bench.SendAsync(HttpMethod.Put, $"{url}?id={Key}", Key, ("traceparent", Sampled), ("tracestate", "a=b"));
        var put = await SpanAsync("PUT proxy");
        Assert.Equal((Trace, Caller, false), (put.Trace, put.Parent, put.Failed));
        Assert.Equal($"00-{Trace}-{put.Id}-01 a=b", seen[$"/kv/{Key}"]);
        Assert.Equal(("ring-sidecar", "kv"), (put.Tags["service.name"], put.Tags["ring.name"]));

        // A caller's choice not to sample is passed on, and a context that cannot be read is replaced.
        await bench.SendAsync(HttpMethod.Delete, $"{url}-2", null, ("traceparent", $"00-{Trace}-{Caller}-00"));
        Assert.Matches($"^00-{Trace}-.*-00 $", seen[$"/kv/{Key}-2"]);
        await bench.SendAsync(new(Key), $"{url}-3", null, ("traceparent", Key), ("tracestate", Key));
        var odd = await SpanAsync("_OTHER proxy");
        Assert.Equal(("", true, 500L), (odd.Parent, odd.Failed, odd.Tags["http.response.status_code"]));
        Assert.Matches($"^00-{odd.Trace}-{odd.Id}-.. $", seen[$"/kv/{Key}-3"]);

        await PublishAsync(Bench.Transfer("m7"));
        var move = await SpanAsync("move");
        var phases = collector.Spans.FindAll(span => span.Parent == move.Id);
        Assert.Equal(("m7", "0-15", false), (move.Tags["ring.move.id"], move.Tags["ring.move.slots"], move.Failed));
        Assert.Equal(["copy", "hold", "catch up", "release"], phases.Select(phase => phase.Name));
        Assert.StartsWith($"00-{move.Trace}-{phases[2].Id}-", seen["/_ring/import"]);

        Assert.Equal((HttpStatusCode.OK, Key), await bench.GetAsync(source, Key));
        Assert.Equal(1L, (await SpanAsync("GET peer")).Tags["ring.hops"]);
        Assert.DoesNotContain(collector.Spans, span => span.Name == "DELETE proxy");
        Assert.Contains(program.Log, line => line.TryGetProperty("Generation", out var number) && number.GetInt64() == 1);
        Assert.DoesNotContain("HTTP/2 is not enabled", program.Output);
        Assert.DoesNotContain(Key, collector.Text + program.Output);

        async Task<Span> SpanAsync(string name)
        {
            await Bench.Eventually(() => collector.Spans.Exists(span => span.Name == name));
            return collector.Spans.Single(span => span.Name == name);
        }

        async Task PublishAsync(Move? move)
        {
            var table = bench.Table([0], move, edit: member =>
                member.Name == "kv-1" ? member with { Address = $"127.0.0.1:{ports.GetProperty("Peer")}" } : member);
            bench.Publish(table, source);
            await File.WriteAllBytesAsync($"{target.Options.TableFile}.new", table.ToJson());
            File.Move($"{target.Options.TableFile}.new", target.Options.TableFile!, overwrite: true);
        }
    }

    [Fact]
    public async Task With_traces_off_a_callers_context_reaches_the_app_as_it_came()
    {
        await using var bench = new Bench();
        var (owner, other) = (await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([0]));
        string? seen = null;
        owner.Intercept = (context, store) =>
        {
            seen = context.Request.Path == "/kv/a" ? context.Request.Headers.TraceParent : seen;
            return store(context);
        };

        await bench.SendAsync(HttpMethod.Get, $"{other.Proxy}/kv/a", null, ("traceparent", Sampled));

        Assert.Equal(Sampled, seen);
    }

    [Theory]
    [InlineData("collector:4317", null, "OTEL_EXPORTER_OTLP_ENDPOINT is 'collector:4317', which is not a URL")]
    [InlineData("http://127.0.0.1:4318", "http/json", "OTEL_EXPORTER_OTLP_PROTOCOL is 'http/json', and must be")]
    public async Task A_bad_exporter_setting_is_refused(string endpoint, string? protocol, string message)
    {
        var environment = new Dictionary<string, string?>
        {
            [OtlpSettings.Endpoint] = endpoint,
            [OtlpSettings.Protocol] = protocol,
        };
        using var errors = new StringWriter();

        var exit = await SidecarCommand.Create(environment.GetValueOrDefault, _ => Task.FromResult(0))
            .Parse("--ring kv --namespace default --table-file table.json").InvokeAsync(new() { Error = errors });

        Assert.Equal(2, exit);
        Assert.StartsWith(message, errors.ToString());
    }

    /// <summary>The process takes over the state folder, and so is the same member.</summary>
    private static async Task<RunningProgram> ReplaceSidecarAsync(BenchPod pod, Collector collector)
    {
        await pod.KillSidecarAsync();
        return new(
            "RingOperator.Sidecar",
            collector.Environment,
            "--ring=kv", "--namespace=default", $"--pod-name={pod.Options.PodName}", $"--pod-uid={pod.Options.PodUid}",
            $"--app={pod.AppAddress}", "--key=path:/kv/{key}", "--log-level=Trace",
            $"--state-dir={pod.Options.StateDir}", $"--table-file={pod.Options.TableFile}",
            "--bind=127.0.0.1", "--proxy-port=0", "--peer-port=0", "--admin-port=0", "--replicas-port=0");
    }
}
