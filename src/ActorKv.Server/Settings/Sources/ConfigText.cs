using System.Text;
using ActorKv.Server.Settings.Table;

namespace ActorKv.Server.Settings.Sources;

/// <summary>
/// Turns a settings file into lines, however an editor saved it. UTF-16 and UTF-32 become UTF-8; other bytes pass through
/// undecoded, so a comment may be in any code page and a password keeps its bytes.
/// </summary>
internal static class ConfigText
{
    private const int LargestFile = 16 << 20;
    private const string ByteOrderMark = "\u00EF\u00BB\u00BF";

    public static List<ConfigLine> Read(string path)
    {
        try
        {
            using Stream file = Directory.Exists(path) ? throw new IOException("It is a directory.") : File.OpenRead(path);
            return Read(file, path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            string cause = error is FileNotFoundException or DirectoryNotFoundException ? "There is no such file." : error.Message;
            throw new SettingsException($"Can't read the settings file {path}: {cause}");
        }
    }

    public static List<ConfigLine> Read(Stream stream, string name)
    {
        using var bytes = new MemoryStream();
        byte[] buffer = new byte[1 << 16];
        for (int count; (count = stream.Read(buffer)) > 0;)
        {
            bytes.Write(buffer, 0, count);
            if (bytes.Length > LargestFile)
                throw new SettingsException($"{name} is over {LargestFile >> 20} MB, too large for a settings file");
        }

        List<string> lines = [.. Decode(bytes.ToArray(), name).Split(["\r\n", "\n", "\r"], StringSplitOptions.None)];
        if (lines.FindIndex(line => line.Contains('\0')) is >= 0 and int damaged)
            throw new SettingsException($"{name}, line {damaged + 1}: a zero byte; the file is damaged, or mixes encodings");
        if (lines[^1] is "")
            lines.RemoveAt(lines.Count - 1);

        // Files that were joined together have a mark at the start of each.
        return [.. lines.Select(line => ConfigLine.Parse(line.StartsWith(ByteOrderMark, StringComparison.Ordinal) ? line[3..] : line))];
    }

    public static IEnumerable<Directive> Directives(IEnumerable<ConfigLine> lines, string name) =>
        lines.Select((line, index) => line.ToDirective($"{name}, line {index + 1}")).OfType<Directive>();

    private static string Decode(byte[] bytes, string name)
    {
        // Without a mark the first character tells, as it is always ASCII.
        Encoding? wide = bytes switch
        {
            [0xFF, 0xFE, 0, 0, ..] or [not 0, 0, 0, 0, ..] => new UTF32Encoding(bigEndian: false, false, true),
            [0, 0, 0xFE, 0xFF, ..] or [0, 0, 0, not 0, ..] => new UTF32Encoding(bigEndian: true, false, true),
            [0xFF, 0xFE, ..] or [not 0, 0, ..] => new UnicodeEncoding(bigEndian: false, false, true),
            [0xFE, 0xFF, ..] or [0, not 0, ..] => new UnicodeEncoding(bigEndian: true, false, true),
            _ => null,
        };
        try
        {
            string? text = wide?.GetString(bytes);

            // Bytes appended by a tool that assumed ASCII would read as one line of nonsense, or vanish into a comment.
            return text is null ? Encoding.Latin1.GetString(bytes)
                : bytes is [.., not 0, (byte)'\n'] && !text.EndsWith('\n') ? throw new DecoderFallbackException()
                : Formats.AsBytes(text);
        }
        catch (DecoderFallbackException)
        {
            throw new SettingsException($"{name} starts as {wide!.WebName}, but is damaged or mixes encodings; save it as UTF-8");
        }
    }
}
