using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>A header that passes its check, and where its frame would end. The commands are not verified.</summary>
internal readonly record struct FoundFrame(FrameHeader Header, long Offset, long End);

/// <summary>
/// Finds headers in an AOF that can't be read in order. After damage, what it finds may be text inside a value.
/// </summary>
internal static class FrameSearch
{
    private const int TailSize = 16 << 10;
    private const int UsualHeaderRoom = 128;

    public static IEnumerable<FoundFrame> In(SourceFile aof, long from = 0, FileProgress? progress = null)
    {
        FileWindow input = aof.Window(progress);
        for (input.Seek(from); AofSearch.SkipTo(input, FrameHeader.Magic);)
        {
            long offset = input.Offset;
            if (FrameHeader.Parse(input.Peek(FrameHeader.LongestLine), out var header, out int size) != HeaderStatus.Valid)
            {
                input.Skip(1);
                continue;
            }

            long end = offset + size + header.Length;
            yield return new FoundFrame(header, offset, end);

            // A frame's values are passed over, unless its length leads nowhere.
            input.Seek(Math.Min(end, input.Length));
            if (input.Peek(1) is [not (byte)'#', ..])
                input.Seek(offset + size);
        }
    }

    /// <summary>The same, and the frame that ends at an offset too if just one byte of its header is wrong.</summary>
    public static IEnumerable<FoundFrame> Mending(SourceFile aof, long? end, FileProgress? progress)
    {
        long previousEnd = 0;
        foreach (FoundFrame frame in In(aof, 0, progress))
        {
            if (previousEnd < end && frame.Offset >= end && Mend(aof, previousEnd) is { } mended)
                yield return mended;
            previousEnd = frame.End;
            yield return frame;
        }
    }

    /// <summary>Null if no frame starts near the end.</summary>
    public static FrameHeader? Last(SourceFile aof) =>
        In(aof, Math.Max(0, aof.Length - TailSize)).Select(frame => (FrameHeader?)frame.Header).LastOrDefault();

    /// <summary>Tries every other value of every byte. A header's 32-bit check lets only the right one through.</summary>
    private static FoundFrame? Mend(SourceFile aof, long offset)
    {
        Span<byte> line = stackalloc byte[UsualHeaderRoom];
        line = line[..aof.File.Read(offset, line)];
        if (AofCommands.SizeOfLeadIn(line) is > 0 and int leadIn)
            return Mend(aof, offset + leadIn);

        for (int at = 0; at < line.Length; at++)
        {
            // The last of the 256 steps puts the byte back.
            for (int step = 0; step < 256; step++)
            {
                line[at]++;
                if (FrameHeader.Parse(line, out FrameHeader header, out int size) == HeaderStatus.Valid)
                    return new FoundFrame(header, offset, offset + size + header.Length);
            }
        }

        return null;
    }
}
