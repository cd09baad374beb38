using System.Buffers;
using System.Text.Json;

namespace RingOperator.Cli.Input;

/// <summary>JSON has two forms that YAML cannot read: with C-style comments, and as several values in a row.</summary>
/// <param name="Text">The text with its comments turned into spaces, so that all else keeps its line and position.</param>
/// <param name="Values">Where each value is.</param>
internal sealed record JsonText(string Text, List<Range> Values)
{
    private static readonly SearchValues<char> LineBreaks = SearchValues.Create("\r\n");

    private static readonly JsonReaderOptions Lenient =
        new() { CommentHandling = JsonCommentHandling.Allow, AllowTrailingCommas = true, AllowMultipleValues = true };

    /// <summary>Null unless the text is one or more JSON objects or lists.</summary>
    public static JsonText? From(string text)
    {
        // One byte for each character, so that the reader's positions are the text's.
        var chars = text.ToCharArray();
        var reader = new Utf8JsonReader(Array.ConvertAll(chars, each => (byte)(char.IsAscii(each) ? each : 'x')), Lenient);
        var (values, start) = (new List<Range>(), 0);
        try
        {
            while (reader.Read())
            {
                var (from, to) = ((int)reader.TokenStartIndex, (int)reader.BytesConsumed);
                switch (reader.TokenType, reader.CurrentDepth)
                {
                    case (JsonTokenType.Comment, _):
                        chars.AsSpan(from..to).ReplaceAnyExcept(LineBreaks, ' ');
                        break;
                    case (JsonTokenType.StartObject or JsonTokenType.StartArray, 0):
                        start = from;
                        break;
                    case (JsonTokenType.EndObject or JsonTokenType.EndArray, 0):
                        values.Add(start..to);
                        break;
                    case (_, 0):
                        return null;
                }
            }

            return values is [] ? null : new(new(chars), values);
        }
        catch (JsonException)
        {
            return null;
        }
    }
}
