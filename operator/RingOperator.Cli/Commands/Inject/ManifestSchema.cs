using k8s.Models;
using RingOperator.Cli.Commands.Inject.Editing;
using RingOperator.Cli.Input;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Cli.Commands.Inject;

/// <summary>Refuses a slip in an object that inject reads, as it would lead to a wrong default.</summary>
internal static class ManifestSchema
{
    public static void Check(Part part)
    {
        string[] read = [.. AppWorkload.Kinds, "Service", "ServiceAccount", "HorizontalPodAutoscaler", ShardRingApi.Kind];
        if (part.Kind is not { } kind)
        {
            throw part.Node!.Fields?.Keys.FirstOrDefault(name => name != "kind" && Spelling.SlipFor(name, ["kind"]) is not null)
                is { } slip
                ? part[slip].Error($"{slip} is not a known field. Did you mean kind?")
                : part.Error("This is not a Kubernetes object: it has no kind.");
        }

        if (!read.Contains(kind) && Spelling.SlipFor(kind, read) is { } meant)
        {
            throw part["kind"].Error($"kind is \"{kind}\". Did you mean {meant}?");
        }

        if (!kind.All(char.IsAsciiLetterOrDigit))
        {
            throw part["kind"].Error($"kind is \"{kind}\"; it must be plain letters and digits.{Spelling.Suggest(kind, read)}");
        }

        switch (part["apiVersion"].Text, kind)
        {
            case ("apps/v1" or null, "StatefulSet"):
                Schema.Check<V1StatefulSet>(part.Node);
                break;
            case ("apps/v1" or null, "Deployment"):
                Schema.Check<V1Deployment>(part.Node);
                break;
            case ("v1", "Service"):
                Schema.Check<V1Service>(part.Node);
                break;
            case ("v1", "ServiceAccount"):
                Schema.Check<V1ServiceAccount>(part.Node);
                break;
            case (_, "HorizontalPodAutoscaler"):
                Schema.Check<V2HorizontalPodAutoscaler>(part.Node);
                break;
            case (_, ShardRingApi.Kind):
                RingFile.From(part.Node!);
                break;
        }
    }
}
