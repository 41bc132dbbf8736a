using System.Globalization;

namespace ActorKv.Resp;

/// <summary>Redis's quoting, which inline commands and settings files share.</summary>
internal static class InlineArguments
{
    /// <summary>False if a quote is unbalanced.</summary>
    public static bool TrySplit(ReadOnlySpan<byte> line, out List<byte[]> words)
    {
        words = [];
        while (!(line = SkipSpace(line)).IsEmpty)
        {
            if (!TryRead(ref line, out byte[] word))
                return false;
            words.Add(word);
        }

        return true;
    }

    public static ReadOnlySpan<byte> SkipSpace(ReadOnlySpan<byte> line) => line.TrimStart(" \t\r\n\v\f"u8);

    /// <summary>Takes the word that starts <paramref name="line"/>. False if its quote is unbalanced.</summary>
    public static bool TryRead(ref ReadOnlySpan<byte> line, out byte[] word)
    {
        word = [];
        List<byte> bytes = [];
        int at = 0;

        // As in Redis, a vertical tab or a form feed does not end a bare word.
        for (; at < line.Length && !" \t\r\n"u8.Contains(line[at]); at++)
        {
            if (line[at] is (byte)'"' or (byte)'\'')
            {
                if (!TryReadQuoted(line, ref at, bytes) || (at < line.Length && !IsSpace(line[at])))
                    return false;
                break;
            }

            bytes.Add(line[at]);
        }

        line = line[at..];
        word = [.. bytes];
        return true;
    }

    private static bool IsSpace(byte value) => value is (byte)' ' or (>= (byte)'\t' and <= (byte)'\r');

    private static bool TryReadQuoted(ReadOnlySpan<byte> line, ref int at, List<byte> bytes)
    {
        byte quote = line[at++];
        while (at < line.Length)
        {
            byte next = line[at++];
            if (next == quote)
                return true;
            if (next == '\\' && at < line.Length && (quote == '"' || line[at] == '\''))
                next = Unescape(line, ref at);
            bytes.Add(next);
        }

        return false;
    }

    private static byte Unescape(ReadOnlySpan<byte> line, ref int at)
    {
        byte letter = line[at++];
        if (letter == 'x' && at + 2 <= line.Length && char.IsAsciiHexDigit((char)line[at])
            && char.IsAsciiHexDigit((char)line[at + 1]))
        {
            at += 2;
            return byte.Parse(line[(at - 2)..at], NumberStyles.AllowHexSpecifier);
        }

        int control = "nrtba"u8.IndexOf(letter);
        return control < 0 ? letter : "\n\r\t\b\a"u8[control];
    }
}
