using ActorKv.Resp;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Aof;

/// <summary>
/// Tells a torn end from damage. A crash loses only what was not synced, and loses it by the sector: from a sector's
/// start, or from where a write began, to a sector's end. Bad bytes that don't fit that are damage.
/// </summary>
internal static class LogEnd
{
    private const int Sector = 512;

    /// <summary>Judges the bad bytes at the window's offset. Null if a crash can explain them.</summary>
    public static string? WhyNotTorn(FileWindow input, ChainPosition? chain, bool lastWasFrame)
    {
        long start = input.Offset;
        (long? nextFrame, bool wasSynced) = FindLaterFrames(input, start, chain);
        if (wasSynced)
            return "a later frame shows that this part had been synced";
        if (nextFrame is { } next && next / Sector == start / Sector)
            return "good frames follow in the same disk sector";
        if (IsChangedInPlace(input, start))
            return "its commands are whole, which a crash does not leave";
        if (!lastWasFrame && FindLaterCommand(input, start))
            return "whole commands follow";

        input.Seek(0);
        if (start == 0 && input.Peek(1)[0] is not (0 or (byte)'*' or (byte)'#'))
            return "the file does not start as a log does";
        return null;
    }

    private static (long? First, bool WasSynced) FindLaterFrames(FileWindow input, long start, ChainPosition? chain)
    {
        long? first = null;
        for (input.Seek(start); SkipTo(input, FrameHeader.Magic); input.Skip(1))
        {
            if (FrameHeader.Parse(input.Peek(FrameHeader.LongestLine), out FrameHeader header, out _) != HeaderStatus.Valid)
                continue;

            // A log's start frame, and all before it, is synced before any frame follows.
            if (chain is not { } known)
                return (first, true);
            if (header.LogId != known.LogId || header.Number <= known.Number)
                continue;
            if (header.Synced > known.Number)
                return (first, true);
            if (input.Offset > start)
                first ??= input.Offset;
        }

        return (first, false);
    }

    /// <summary>A frame whose commands all parse, with no argument long enough to hide a lost sector.</summary>
    private static bool IsChangedInPlace(FileWindow input, long start)
    {
        input.Seek(start);
        if (FrameHeader.Parse(input.Peek(FrameHeader.LongestLine), out FrameHeader header, out int size) != HeaderStatus.Valid
            || size + header.Length > input.Remaining
            || header.Matches(input.Peek(size + header.Length)[size..]))
        {
            return false;
        }

        input.Skip(size);
        var parser = new RequestParser();
        for (int end = input.Start + header.Length; input.Start < end;)
        {
            if (!LogReader.TryParseCommand(input.Buffer, input.Start, end, parser, out Request request))
                return false;
            foreach (Slice argument in request.Slices)
            {
                long from = input.Offset + argument.Start;
                if (((from + Sector - 1) / Sector) < (from + argument.Length) / Sector)
                    return false;
            }

            input.Skip(request.Bytes.Length);
        }

        return true;
    }

    private static bool FindLaterCommand(FileWindow input, long start)
    {
        // A command's first two lines are evidence enough, and bound the work for each candidate.
        for (input.Seek(start + 1); SkipTo(input, "*"u8); input.Skip(1))
        {
            ReadOnlySpan<byte> rest = input.Peek(64)[1..];
            if (SkipNumberLine(ref rest) && rest is [(byte)'$', .. var length] && SkipNumberLine(ref length))
                return true;
        }

        return false;
    }

    private static bool SkipNumberLine(ref ReadOnlySpan<byte> bytes)
    {
        int digits = bytes[..Math.Min(bytes.Length, 12)].IndexOfAnyExceptInRange((byte)'0', (byte)'9');
        if (digits <= 0 || !bytes[digits..].StartsWith("\r\n"u8))
            return false;
        bytes = bytes[(digits + 2)..];
        return true;
    }

    private static bool SkipTo(FileWindow input, ReadOnlySpan<byte> pattern)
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
}
