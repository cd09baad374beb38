using System.Text.Json.Serialization;

namespace RingOperator.Cli.Commands.Demo;

/// <param name="KeysMoved">The keys that the stores' import hooks received, a key written during its move counting twice.</param>
/// <param name="LeastMoved">The keys by which stores shrank: no way to the same shares could move fewer.</param>
internal sealed record DemoOutcome(
    int KeysChecked, int KeysLost, long Requests, long Failed, long StaleReads, long KeysMoved, long LeastMoved, string? Fault)
{
    public bool Passed => KeysChecked > 0 && KeysLost == 0 && Failed == 0 && StaleReads == 0;

    public override string ToString() => $"""
        keys checked     {KeysChecked:N0}
        keys lost        {KeysLost:N0}
        stale reads      {StaleReads:N0}
        requests failed  {Failed:N0} of {Requests:N0}, none retried
        data moved       {KeysMoved:N0} keys, {(double)KeysMoved / LeastMoved:F3} times the least possible ({LeastMoved:N0})

        {(Passed ? "Nothing was lost and no request failed." : $"The demo failed. The first fault: {Fault}")}
        """;
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull)]
[JsonSerializable(typeof(DemoOutcome))]
internal sealed partial class DemoJson : JsonSerializerContext;
