using System.Buffers;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Aof;

/// <summary>
/// Tells a torn end from damage. A crash loses only what was not synced, and loses it by the sector: from a sector's
/// start, or from where a write began, to a sector's end. Bad bytes that don't fit that are damage.
/// </summary>
internal static class AofEnd
{
    private const int Sector = 512;

    // Fewer bytes of garbage than this may look like a header by chance.
    private const int ShortestEvidence = 10;

    private static readonly SearchValues<byte> HeaderBytes = SearchValues.Create("#AKVBFMSTW:0123456789abcdef \r\n"u8);

    /// <summary>Judges the bad bytes at the window's offset. Null if a crash can explain them.</summary>
    public static string? WhyNotTorn(FileWindow input, ChainPosition? chain, bool lastWasFrame)
    {
        long start = input.Offset;
        (long? nextFrame, bool wasSynced) = FindLaterFrames(input, start, chain);
        if (wasSynced)
            return "a later frame shows that this part had been synced";
        if (nextFrame is { } next && next / Sector == start / Sector)
            return "good frames follow in the same disk sector";
        if (!lastWasFrame && FindLaterCommand(input, start) is not null)
            return "whole commands follow";
        if (IsWhole(input, start))
            return "none of its disk sectors is missing, so a crash does not explain it";
        if (start == 0 && !StartsAsAof(input))
            return "the file does not start as an AOF does";
        return null;
    }

    private static (long? First, bool WasSynced) FindLaterFrames(FileWindow input, long start, ChainPosition? chain)
    {
        long? first = null;
        for (input.Seek(start); SkipTo(input, FrameHeader.Magic); input.Skip(1))
        {
            if (FrameHeader.Parse(input.Peek(FrameHeader.LongestLine), out FrameHeader header, out _) != HeaderStatus.Valid)
                continue;

            // An AOF's start frame, and all before it, is synced before any frame follows.
            if (chain is not { } known)
                return (first, true);
            if (header.AofId != known.AofId || header.Number <= known.Number)
                continue;
            if (header.Synced > known.Number)
                return (first, true);
            if (input.Offset > start)
                first ??= input.Offset;
        }

        return (first, false);
    }

    /// <summary>No sector under the frame at this offset looks lost, so no crash made it bad.</summary>
    private static bool IsWhole(FileWindow input, long start)
    {
        input.Seek(start);
        if (FrameHeader.Parse(input.Peek(FrameHeader.LongestLine), out FrameHeader header, out int size) != HeaderStatus.Valid)
            return IsWholeHeader(input, start);

        int end = size + header.Length;
        ReadOnlySpan<byte> bytes = input.Peek(end + FrameHeader.Magic.Length);
        if (end > bytes.Length)
            return false;
        for (long sectorEnd = RestOfSector(start); sectorEnd < end; sectorEnd += Sector)
        {
            ReadOnlySpan<byte> upToEnd = bytes[..(int)sectorEnd];
            if (upToEnd[^1] == 0 || (sectorEnd > Sector && !HasArgumentStart(upToEnd[^Sector..])))
                return false;
        }

        bool nextSharesSector = RestOfSector(start + end) is >= 4 and < Sector && bytes.Length >= end + 4;
        return bytes[..end].EndsWith("\r\n"u8) || (nextSharesSector && OpensLine(bytes[end..]));
    }

    /// <summary>A header lies in two sectors at most. One in which a command starts was written up to there.</summary>
    private static bool IsWholeHeader(FileWindow input, long start)
    {
        int rest = RestOfSector(start);
        long? distance = FindLaterCommand(input, start) - start;
        if (distance is null || distance >= rest + Sector)
            return false;

        input.Seek(start);
        ReadOnlySpan<byte> first = input.Peek(rest);
        first = first[..Math.Min(rest, first.Length)];

        // Garbage may end in a star that makes a command's start of the next sector's bytes.
        if (distance < rest)
            return distance + ShortestEvidence <= rest || first[(int)distance - 1] == '\n';
        if (first.Length >= ShortestEvidence)
            return first[^1] != 0 && first.IndexOfAnyExcept(HeaderBytes) == first.LastIndexOfAnyExcept(HeaderBytes);
        return OpensLine(first) && !first.ContainsAnyExcept(HeaderBytes);
    }

    /// <summary>The bytes start as a header or a timestamp does, as far as they go.</summary>
    private static bool OpensLine(ReadOnlySpan<byte> bytes) =>
        Math.Max(bytes.CommonPrefixLength(FrameHeader.Magic), bytes.CommonPrefixLength("#TS:"u8)) == Math.Min(bytes.Length, 4);

    private static int RestOfSector(long offset) => Sector - (int)(offset % Sector);

    private static bool HasArgumentStart(ReadOnlySpan<byte> bytes)
    {
        for (int at; (at = bytes.IndexOf("\r\n$"u8)) >= 0;)
        {
            bytes = bytes[(at + 3)..];
            if (SkipNumberLine(ref bytes))
                return true;
        }

        return false;
    }

    private static long? FindLaterCommand(FileWindow input, long start)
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

    /// <summary>A bare line feed counts, so that an AOF whose line ends an editor has converted is not taken for garbage.</summary>
    private static bool SkipNumberLine(ref ReadOnlySpan<byte> bytes)
    {
        int digits = bytes[..Math.Min(bytes.Length, 12)].IndexOfAnyExceptInRange((byte)'0', (byte)'9');
        if (digits <= 0 || bytes[digits..] is not ([(byte)'\n', ..] or [(byte)'\r', (byte)'\n', ..]))
            return false;
        bytes = bytes[(bytes.IndexOf((byte)'\n') + 1)..];
        return true;
    }

    /// <summary>A file that was empty when the crash came holds the first bytes of a write, or only zeros.</summary>
    private static bool StartsAsAof(FileWindow input)
    {
        input.Seek(0);
        if (input.Peek(1)[0] is (byte)'*' or (byte)'#')
            return true;
        while (input.Peek(1) is { IsEmpty: false } bytes && !bytes.ContainsAnyExcept((byte)0))
            input.Skip(bytes.Length);
        return input.Remaining == 0;
    }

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
}
