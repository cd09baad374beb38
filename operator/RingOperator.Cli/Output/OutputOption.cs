using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace RingOperator.Cli.Output;

/// <summary><c>-o json</c> or <c>-o yaml</c>. Without it, a command writes for people.</summary>
internal sealed class OutputOption : Option<string>
{
    public OutputOption(string description)
        : base("--output", "-o")
    {
        Description = description;
        AcceptOnlyFromAmong("json", "yaml");
    }

    /// <summary>Writes the data in the format asked for, and returns false if none was.</summary>
    /// <param name="json">Gives the data as JSON on one line.</param>
    public bool TryWrite(ParseResult parsed, Func<string> json)
    {
        var (format, output) = (parsed.GetValue(this), parsed.InvocationConfiguration.Output);
        if (format == "json")
        {
            output.WriteLine(json());
        }
        else if (format == "yaml")
        {
            YamlOutput.Write(output, JsonElement.Parse(json()));
        }

        return format is not null;
    }

    public bool TryWrite<T>(ParseResult parsed, T data, JsonTypeInfo<T> type) =>
        TryWrite(parsed, () => JsonSerializer.Serialize(data, type));
}
