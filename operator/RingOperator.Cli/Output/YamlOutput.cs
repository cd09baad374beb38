using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.RegularExpressions;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace RingOperator.Cli.Output;

/// <summary>Writes JSON as YAML that every reader, of YAML 1.1 or 1.2, takes for the same data.</summary>
internal static partial class YamlOutput
{
    public static void Write(TextWriter output, JsonElement data)
    {
        var emitter = new Emitter(output, EmitterSettings.Default.WithNewLine(output.NewLine));
        emitter.Emit(new StreamStart());
        emitter.Emit(new DocumentStart(null, null, isImplicit: true));
        Emit(emitter, data);
        emitter.Emit(new DocumentEnd(isImplicit: true));
        emitter.Emit(new StreamEnd());
    }

    /// <summary>A string in double quotes, as both YAML and JSON read it.</summary>
    public static string Quote(string text) => $"\"{JsonEncodedText.Encode(text, JavaScriptEncoder.UnsafeRelaxedJsonEscaping)}\"";

    private static void Emit(Emitter emitter, JsonElement data)
    {
        switch (data.ValueKind)
        {
            case JsonValueKind.Object:
                emitter.Emit(new MappingStart());
                foreach (var field in data.EnumerateObject())
                {
                    emitter.Emit(Text(field.Name));
                    Emit(emitter, field.Value);
                }

                emitter.Emit(new MappingEnd());
                break;
            case JsonValueKind.Array:
                var numbers = data.EnumerateArray().All(item => item.ValueKind == JsonValueKind.Number);
                emitter.Emit(new SequenceStart(default, default, true, numbers ? SequenceStyle.Flow : SequenceStyle.Block));
                foreach (var item in data.EnumerateArray())
                {
                    Emit(emitter, item);
                }

                emitter.Emit(new SequenceEnd());
                break;
            case JsonValueKind.String:
                emitter.Emit(Text(data.GetString()!));
                break;
            default:
                // To YAML 1.1, 1E-05 is text and 1.0E-05 a number.
                emitter.Emit(new Scalar(BareExponent.Replace(data.GetRawText(), "$1.0E")));
                break;
        }
    }

    private static Scalar Text(string text) =>
        new(default, default, text, Word.IsMatch(text) ? ScalarStyle.Plain : ScalarStyle.DoubleQuoted, true, true);

    [GeneratedRegex(@"^(?!(y|n|yes|no|on|off|true|false|null)\z)[a-z][-a-z0-9./]*\z", RegexOptions.IgnoreCase)]
    private static partial Regex Word { get; }

    [GeneratedRegex(@"^(-?\d+)E")]
    private static partial Regex BareExponent { get; }
}
