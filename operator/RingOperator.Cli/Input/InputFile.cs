using System.Buffers.Binary;
using System.IO.Compression;
using System.Text;
using System.Text.Unicode;

namespace RingOperator.Cli.Input;

/// <summary>The text of a user's file, however it was packed and encoded. Every command reads its files through here.</summary>
/// <param name="Name">What to call the file in messages.</param>
internal sealed record InputFile(string Name, string Text)
{
    public const string StandardInput = "-";
    public const int MaxBytes = 32 << 20;

    public static InputFile Read(string path, Stream standardInput)
    {
        var name = path == StandardInput ? "<stdin>" : path;
        try
        {
            using var file = path == StandardInput ? null : File.OpenRead(path);
            return From(name, ReadAll(name, file ?? standardInput));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException(error switch
            {
                _ when path is "" => "A file's name is empty.",
                _ when Directory.Exists(path) => $"{name}: This is a folder; name a file in it.",
                FileNotFoundException or DirectoryNotFoundException => $"{name}: There is no such file.",
                _ => $"{name}: {error.Message}",
            });
        }
    }

    public static InputFile From(string name, byte[] bytes) =>
        new(name, Decode(name, bytes is [0x1f, 0x8b, ..] ? Gunzip(name, bytes) : bytes));

    private static byte[] ReadAll(string name, Stream stream)
    {
        using var bytes = new MemoryStream();
        var chunk = new byte[1 << 16];
        while (bytes.Length <= MaxBytes && stream.Read(chunk) is > 0 and var count)
        {
            bytes.Write(chunk, 0, count);
        }

        return bytes.Length <= MaxBytes
            ? bytes.ToArray()
            : throw new InputException($"{name}: It holds more than {MaxBytes >> 20} MiB, which is the limit.");
    }

    private static byte[] Gunzip(string name, byte[] packed)
    {
        try
        {
            using var gzip = new GZipStream(new MemoryStream(packed), CompressionMode.Decompress);
            var bytes = ReadAll(name, gzip);

            // GZipStream takes a file that is cut short for a whole one. The length at its end shows which it is.
            return packed.Length >= 4 && BinaryPrimitives.ReadInt32LittleEndian(packed.AsSpan(^4)) == bytes.Length
                ? bytes
                : throw new InvalidDataException();
        }
        catch (InvalidDataException)
        {
            throw new InputException($"{name}: Its gzip data is damaged or cut short.");
        }
    }

    /// <summary>Tells the encoding as YAML does: by a byte-order mark, or by the zero bytes of the first character.</summary>
    private static string Decode(string name, byte[] bytes)
    {
        Encoding encoding = bytes switch
        {
            [0xff, 0xfe, 0, 0, ..] or [_, 0, 0, 0, ..] =>
                new UTF32Encoding(bigEndian: false, false, throwOnInvalidCharacters: true),
            [0, 0, _, _, ..] => new UTF32Encoding(bigEndian: true, false, throwOnInvalidCharacters: true),
            [0xff, 0xfe, ..] or [_, 0, ..] => new UnicodeEncoding(bigEndian: false, false, throwOnInvalidBytes: true),
            [0xfe, 0xff, ..] or [0, _, ..] => new UnicodeEncoding(bigEndian: true, false, throwOnInvalidBytes: true),
            _ => new UTF8Encoding(false, throwOnInvalidBytes: true),
        };
        try
        {
            // Files joined by cat have a byte-order mark wherever one of them began.
            return encoding.GetString(bytes).TrimStart('\uFEFF').Replace("\n\uFEFF", "\n", StringComparison.Ordinal);
        }
        catch (DecoderFallbackException) when (encoding is UTF8Encoding)
        {
            Utf8.ToUtf16(bytes, new char[bytes.Length], out var valid, out _, replaceInvalidSequences: false);
            var line = bytes.AsSpan(0, valid).Count((byte)'\n') + 1;
            throw new InputException(name, line, $"The byte 0x{bytes[valid]:X2} is not UTF-8. Save the file as UTF-8.");
        }
        catch (DecoderFallbackException)
        {
            throw new InputException($"{name}: It starts as {encoding.WebName} text, but is damaged. Save the file as UTF-8.");
        }
    }
}
