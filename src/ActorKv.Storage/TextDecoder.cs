using System.Text;
using System.Text.RegularExpressions;

namespace ActorKv.Storage;

/// <summary>
/// A line without its end. <paramref name="Bytes"/> holds one byte in each character, as Latin-1 does.
/// <paramref name="Offset"/> is where the line starts in the file.
/// </summary>
internal readonly record struct TextLine(string Bytes, int Offset);

/// <summary>The message names the file, and says what is wrong with it.</summary>
internal sealed class InvalidTextException(string message) : IOException(message);

/// <summary>
/// The one decoder of text files, however an editor saved them: with any line ends, with or without a byte-order mark.
/// UTF-16 and UTF-32 become UTF-8. Other bytes pass through, so a comment may be in any code page and a password keeps its bytes.
/// </summary>
internal static partial class TextDecoder
{
    private const string ByteOrderMark = "\u00EF\u00BB\u00BF";

    /// <param name="name">The file's name, for messages.</param>
    /// <exception cref="InvalidTextException">The bytes are not text in one encoding.</exception>
    public static List<TextLine> Lines(ReadOnlySpan<byte> bytes, string name)
    {
        Encoding? wide = WideEncodingOf(bytes);
        List<TextLine> lines = [];
        int offset = 0;
        foreach (Match match in Line().Matches(wide is null ? Encoding.Latin1.GetString(bytes) : Decode(bytes, wide, name)))
        {
            string line = match.Value.TrimEnd('\r', '\n');
            if (line.Contains('\0'))
                throw new InvalidTextException(
                    $"{name}, line {lines.Count + 1}: a zero byte; the file is damaged, or mixes encodings");
            if (wide is not null)
                line = Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(line));

            // Files that were joined together have a mark at the start of each.
            lines.Add(new TextLine(line.StartsWith(ByteOrderMark, StringComparison.Ordinal) ? line[3..] : line, offset));
            offset += wide?.GetByteCount(match.ValueSpan) ?? match.Length;
        }

        return lines;
    }

    /// <summary>For a parser that wants a string. Lines end in LF, and bytes that are not UTF-8 become U+FFFD.</summary>
    /// <inheritdoc cref="Lines"/>
    public static string Text(ReadOnlySpan<byte> bytes, string name) =>
        Encoding.UTF8.GetString(Encoding.Latin1.GetBytes(string.Concat(Lines(bytes, name).Select(line => line.Bytes + "\n"))));

    /// <summary>Without a mark the first character tells, as it is always ASCII.</summary>
    private static Encoding? WideEncodingOf(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [0xFF, 0xFE, 0, 0, ..] or [not 0, 0, 0, 0, ..] => new UTF32Encoding(bigEndian: false, false, true),
        [0, 0, 0xFE, 0xFF, ..] or [0, 0, 0, not 0, ..] => new UTF32Encoding(bigEndian: true, false, true),
        [0xFF, 0xFE, ..] or [not 0, 0, ..] => new UnicodeEncoding(bigEndian: false, false, true),
        [0xFE, 0xFF, ..] or [0, not 0, ..] => new UnicodeEncoding(bigEndian: true, false, true),
        _ => null,
    };

    private static string Decode(ReadOnlySpan<byte> bytes, Encoding wide, string name)
    {
        try
        {
            // Bytes appended by a tool that assumed ASCII would read as one line of nonsense, or vanish into a comment.
            string text = wide.GetString(bytes);
            return bytes is [.., not 0, (byte)'\n'] && !text.EndsWith('\n') ? throw new DecoderFallbackException() : text;
        }
        catch (DecoderFallbackException)
        {
            throw new InvalidTextException(
                $"{name} starts as {wide.WebName}, but is damaged or mixes encodings; save it as UTF-8");
        }
    }

    [GeneratedRegex(@"[^\r\n]*(\r\n|\r|\n)|[^\r\n]+")]
    private static partial Regex Line();
}
