using System.Buffers;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Aof;

/// <summary>Whether a disk sector under a bad frame looks lost: cut off, zeroed, or holding what was there before.</summary>
internal static class SectorLoss
{
    public const int Sector = 512;

    // Fewer bytes of garbage than this may look like a header by chance.
    private const int ShortestEvidence = 10;

    private static readonly SearchValues<byte> HeaderBytes = SearchValues.Create("#AKVBFMSTW:0123456789abcdef \r\n"u8);

    public static bool IsPossible(FileWindow input, long start)
    {
        input.Seek(start);
        return FrameHeader.Parse(input.Peek(FrameHeader.LongestLine), out FrameHeader header, out int size) == HeaderStatus.Valid
            ? !IsFrameWritten(input, start, size + header.Length)
            : !IsHeaderWritten(input, start);
    }

    /// <summary>The header is good, so it is known which sectors the frame lies in. Each must look written.</summary>
    private static bool IsFrameWritten(FileWindow input, long start, int length)
    {
        ReadOnlySpan<byte> bytes = input.Peek(length + FrameHeader.Magic.Length);
        if (length > bytes.Length)
            return false;

        // A sector that the frame runs through ends in no zero, and unless it is the first, an argument starts in it.
        for (long sectorEnd = RestOfSector(start); sectorEnd < length; sectorEnd += Sector)
        {
            ReadOnlySpan<byte> upToEnd = bytes[..(int)sectorEnd];
            if (upToEnd[^1] == 0 || (sectorEnd > Sector && !AofSearch.HasArgumentStart(upToEnd[^Sector..])))
                return false;
        }

        // The last sector holds the frame's line end, or the start of the next line.
        bool nextSharesSector = RestOfSector(start + length) is >= 4 and < Sector && bytes.Length >= length + 4;
        return bytes[..length].EndsWith("\r\n"u8) || (nextSharesSector && OpensLine(bytes[length..]));
    }

    /// <summary>A header lies in two sectors at most. One in which a command starts was written up to there.</summary>
    private static bool IsHeaderWritten(FileWindow input, long start)
    {
        int rest = RestOfSector(start);
        if (AofSearch.FindLaterCommand(input, start) - start is not { } toCommand || toCommand >= rest + Sector)
            return false;

        input.Seek(start);
        ReadOnlySpan<byte> first = input.Peek(rest);
        first = first[..Math.Min(rest, first.Length)];
        return (CommandInFirstSector: toCommand < rest, EnoughToJudge: first.Length >= ShortestEvidence) switch
        {
            // Garbage may end in a star that makes a command's start of the next sector's bytes.
            (CommandInFirstSector: true, _) => toCommand + ShortestEvidence <= rest || first[(int)toCommand - 1] == '\n',

            // The second sector was written. So was the first, if at most one of its bytes is foreign to a header.
            (_, EnoughToJudge: true) =>
                first[^1] != 0 && first.IndexOfAnyExcept(HeaderBytes) == first.LastIndexOfAnyExcept(HeaderBytes),

            // So few bytes must all be right.
            _ => OpensLine(first) && !first.ContainsAnyExcept(HeaderBytes),
        };
    }

    /// <summary>The bytes start as a header or a timestamp does, as far as they go.</summary>
    private static bool OpensLine(ReadOnlySpan<byte> bytes) =>
        Math.Max(bytes.CommonPrefixLength(FrameHeader.Magic), bytes.CommonPrefixLength("#TS:"u8)) == Math.Min(bytes.Length, 4);

    private static int RestOfSector(long offset) => Sector - (int)(offset % Sector);
}
