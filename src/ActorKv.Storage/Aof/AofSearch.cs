using ActorKv.Storage.Files;

namespace ActorKv.Storage.Aof;

/// <summary>Finds what looks like a part of an AOF among bytes that can't be read in order.</summary>
internal static class AofSearch
{
    public static bool SkipTo(FileWindow input, ReadOnlySpan<byte> pattern)
    {
        while (input.Peek(pattern.Length) is var bytes && bytes.Length >= pattern.Length)
        {
            int at = bytes.IndexOf(pattern);
            input.Skip(at >= 0 ? at : bytes.Length - pattern.Length + 1);
            if (at >= 0)
                return true;
        }

        return false;
    }

    public static long? FindLaterCommand(FileWindow input, long start)
    {
        // A command's first two lines are evidence enough, and bound the work for each candidate.
        for (input.Seek(start + 1); SkipTo(input, "*"u8); input.Skip(1))
        {
            ReadOnlySpan<byte> rest = input.Peek(64)[1..];
            if (SkipNumberLine(ref rest) && rest is [(byte)'$', .. var length] && SkipNumberLine(ref length))
                return input.Offset;
        }

        return null;
    }

    public static bool HasArgumentStart(ReadOnlySpan<byte> bytes)
    {
        for (int at; (at = bytes.IndexOf("\r\n$"u8)) >= 0;)
        {
            bytes = bytes[(at + 3)..];
            if (SkipNumberLine(ref bytes))
                return true;
        }

        return false;
    }

    /// <summary>A bare line feed counts, so that an AOF with converted line ends is not taken for garbage.</summary>
    private static bool SkipNumberLine(ref ReadOnlySpan<byte> bytes)
    {
        int digits = bytes[..Math.Min(bytes.Length, 12)].IndexOfAnyExceptInRange((byte)'0', (byte)'9');
        if (digits <= 0 || bytes[digits..] is not ([(byte)'\n', ..] or [(byte)'\r', (byte)'\n', ..]))
            return false;
        bytes = bytes[(bytes.IndexOf((byte)'\n') + 1)..];
        return true;
    }
}
