namespace RingOperator.Routing.Telemetry;

/// <summary>The variables that turn traces on, in the operator and the sidecar alike.</summary>
internal static class OtlpSettings
{
    public const string Endpoint = "OTEL_EXPORTER_OTLP_ENDPOINT";
    public const string Protocol = "OTEL_EXPORTER_OTLP_PROTOCOL";

    public static bool AreGiven(Func<string, string?> environment) => !string.IsNullOrEmpty(environment(Endpoint));

    /// <summary>What is wrong with them, if anything. The exporter would say nothing, and fall back on its defaults.</summary>
    public static string? Objection(Func<string, string?> environment) =>
        !AreGiven(environment) ? null
        : !Uri.TryCreate(environment(Endpoint), UriKind.Absolute, out var uri) || uri.Scheme is not ("http" or "https")
            ? $"{Endpoint} is '{environment(Endpoint)}', which is not a URL like http://collector:4317."
        : environment(Protocol) is not (null or "" or "grpc" or "http/protobuf")
            ? $"{Protocol} is '{environment(Protocol)}', and must be grpc or http/protobuf."
        : null;
}
