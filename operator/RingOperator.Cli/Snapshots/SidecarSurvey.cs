using System.Collections.Concurrent;
using System.Net;
using System.Text.Json;
using RingOperator.Cli.Cluster;
using RingOperator.Controller.Kubernetes;
using RingOperator.Routing.Durations;
using RingOperator.Routing.Reports;

namespace RingOperator.Cli.Snapshots;

/// <param name="Failure">Why there is no report.</param>
/// <param name="TableProblem">Why it is behind, if it knows.</param>
internal sealed record SidecarAnswer(
    MemberReport? Report, string? Failure = null, LoadReport? Load = null, string? TableProblem = null);

/// <summary>What a ring's sidecars say, asked through the API server's <c>pods/proxy</c> within one time limit for all.</summary>
internal sealed class SidecarSurvey(RingSnapshot ring)
{
    private const int AtOnce = 64;

    private readonly ConcurrentDictionary<string, SidecarAnswer> _answers = new();

    /// <summary>By pod, for each that runs a sidecar. Empty if none could be asked.</summary>
    public IReadOnlyDictionary<string, SidecarAnswer> Answers => _answers;

    public bool Forbidden { get; private set; }

    public static async Task<SidecarSurvey> TakeAsync(RingSnapshot ring, TimeSpan limit)
    {
        var survey = new SidecarSurvey(ring);

        // Pods that are not ready come last: they may hang, and must not keep the rest from being asked.
        var pods = (ring.Pods?.Values.AsEnumerable() ?? [])
            .Where(pod => limit > TimeSpan.Zero && RunsSidecar(pod))
            .OrderBy(pod => !pod.View.Pod.Ready);
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(ring.Cluster.Cancel);
        deadline.CancelAfter(limit);
        await Parallel.ForEachAsync(
            pods,
            new ParallelOptions { MaxDegreeOfParallelism = AtOnce, CancellationToken = ring.Cluster.Cancel },
            async (pod, _) => await survey.AskAsync(pod, limit, deadline));
        if (survey.Forbidden)
        {
            survey._answers.Clear();
        }

        return survey;
    }

    private static bool RunsSidecar(LivePod pod) =>
        pod.View is { Pod.Running: true, AdminAddress: not null } && pod.Layout.Sidecar.Exists();

    private async Task AskAsync(LivePod pod, TimeSpan limit, CancellationTokenSource deadline)
    {
        var answer = new SidecarAnswer(null);
        try
        {
            var json = await GetAsync(pod, SidecarApi.ReportPath, deadline.Token);
            answer = new(json.Deserialize(ReportJson.Default.MemberReport));
            if (answer.Report is not { Generation: > 0 } report || report.Generation < ring.Table?.Generation)
            {
                answer = answer with { TableProblem = (await ReadinessAsync(pod, deadline.Token)).Text("tableProblem") };
            }

            var load = (await GetAsync(pod, SidecarApi.LoadPath, deadline.Token)).Deserialize(ReportJson.Default.LoadReport);
            answer = answer with { Load = load };
        }
        catch (ApiException error) when (error.Status == HttpStatusCode.Forbidden)
        {
            Forbidden = true;
            await deadline.CancelAsync();
        }
        catch (Exception error)
            when (error is ApiException or OperationCanceledException or JsonException or InvalidOperationException)
        {
            answer = answer.Report is not null ? answer : new(null, error switch
            {
                ApiException refusal => ClusterClient.CauseOf(refusal),
                OperationCanceledException => $"it took over {GoDuration.Format(limit)}",
                _ => "its answer is not a sidecar's",
            });
        }

        _answers[pod.Name] = answer;
    }

    /// <summary>A sidecar that is not ready answers 503, with the same body.</summary>
    private async Task<JsonElement> ReadinessAsync(LivePod pod, CancellationToken cancel)
    {
        try
        {
            return await GetAsync(pod, "/readyz", cancel);
        }
        catch (ApiException error) when (error.Status == HttpStatusCode.ServiceUnavailable)
        {
            return JsonElement.Parse(error.Body);
        }
    }

    private Task<JsonElement> GetAsync(LivePod pod, string path, CancellationToken cancel) => ring.Cluster.Api.ListAsync(
        $"{ApiKind.Pod.PathOf(pod.View.Meta.Key)}:{pod.Layout.AdminPort}/proxy{path}"
        + $"?uid={Uri.EscapeDataString(pod.View.Meta.Uid)}",
        metadataOnly: false,
        cancel);
}
