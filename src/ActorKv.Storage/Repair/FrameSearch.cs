using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>A header that passes its check, and where its frame would end. The commands are not verified.</summary>
internal readonly record struct FoundFrame(FrameHeader Header, long Offset, long End);

/// <summary>Finds headers in a log that can't be read in order. After damage, what it finds may be text inside a value.</summary>
internal static class FrameSearch
{
    private const int TailSize = 16 << 10;

    public static IEnumerable<FoundFrame> In(SourceFile log, long from = 0, FileProgress? progress = null)
    {
        FileWindow input = log.Window(progress);
        for (input.Seek(from); LogEnd.SkipTo(input, FrameHeader.Magic);)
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

    /// <summary>Null if no frame starts near the end.</summary>
    public static FrameHeader? Last(SourceFile log) =>
        In(log, Math.Max(0, log.Length - TailSize)).Select(frame => (FrameHeader?)frame.Header).LastOrDefault();
}
