using RingOperator.Cli.Snapshots;
using RingOperator.Routing;
using static RingOperator.Cli.Output.Phrases;

namespace RingOperator.Cli.Diagnosis;

/// <summary>What the sidecars themselves say is wrong, and which could not be asked.</summary>
internal static class SidecarChecks
{
    public static IEnumerable<Problem> Run(RingSnapshot ring, SidecarSurvey survey)
    {
        if (survey.Forbidden)
        {
            yield return new(Severity.Note, "SidecarsNotAsked",
                "You may not get pods/proxy in this namespace, so the sidecars' tables and load are not shown.");
        }

        var answers = InNameOrder(survey.Answers, each => each.Key).ToList();
        if (PodsThatSay(answer => answer.TableProblem) is var (stale, why, _))
        {
            yield return Problem.Error("SidecarCannotReadTable", $"{stale}: {why}",
                $"Check the pod's way to the API server, and its rights with {ring.Hints.Ringctl($"doctor {ring.Key.Name}")}.");
        }

        if (ring.Ring.Spec?.Handoff.Driver != HandoffDriver.None
            && PodsThatSay(answer => answer.Report?.AppError) is var (failing, error, pod))
        {
            yield return Problem.Warning("AppNotAnswering", $"{failing}: {error}",
                $"Read {ring.Hints.Logs(pod)}, and check the sidecar's --app.");
        }

        if (PodsThatSay(answer => answer.Load?.Problem) is var (unmeasured, fault, _))
        {
            yield return Problem.Warning("LoadUnknown", $"{unmeasured}: {fault}",
                $"Test the hook with `{ring.Hints.Program} check-hooks URL --load`, or choose another loadAware.signal.");
        }

        if (PodsThatSay(answer => answer.Failure) is var (silent, cause, _))
        {
            yield return new(Severity.Note, "SidecarsSilent", $"No answer from {silent}: {cause}."
                + (answers.TrueForAll(each => each.Value.Report is null)
                    ? " A NetworkPolicy or firewall may keep the API server from the admin port, which does the ring no harm."
                    : ""));
        }

        (string Pods, string Words, string First)? PodsThatSay(Func<SidecarAnswer, string?> words) =>
            answers.FindAll(each => words(each.Value) is not null) is [var one, ..] all
                ? (FirstFew(all.Select(each => each.Key)), words(one.Value)!, one.Key)
                : null;
    }
}
