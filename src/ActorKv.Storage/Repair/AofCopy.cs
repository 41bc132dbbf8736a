using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>Copies a source's files as one AOF.</summary>
internal static class AofCopy
{
    /// <summary>The source must be sound to its end.</summary>
    public static void Append(
        DataSource source,
        FileAppender output,
        FileProgress? progress,
        CutPoint? end = null,
        IReadOnlyDictionary<SourceFile, Omissions>? omitted = null)
    {
        foreach (SourceFile file in source.Parts)
        {
            CutPoint? cut = end?.File == file ? end : null;
            FileWindow input = file.Window(progress, cut?.Place.FrameOffset);

            // Each file of a manifest starts in database 0. The SELECT goes after the file's time, which must cover it.
            if (output.Length > 0 && input.Remaining > 0)
            {
                ReadOnlySpan<byte> start = input.Peek(FrameHeader.LongestLine);
                int timeLine = AofCommands.TimestampOf(start) is null ? 0 : start.IndexOf((byte)'\n') + 1;
                output.Append([.. start[..timeLine], .. "*2\r\n$6\r\nSELECT\r\n$1\r\n0\r\n"u8]);
                input.Skip(timeLine);
            }

            if (omitted?.GetValueOrDefault(file) is { Items.Count: > 0 } omissions)
                OmittingCopy.Append(input, omissions, output);
            else
                output.Append(input);
            if (cut is not null)
            {
                CopyStartOfFrame(cut.Value, output);
                return;
            }
        }
    }

    /// <summary>The commands of a frame that come before the cut, as a frame of their own.</summary>
    private static void CopyStartOfFrame(CutPoint cut, FileAppender output)
    {
        FileWindow input = cut.File.Window(null, cut.Place.Offset);
        input.Seek(cut.Place.FrameOffset);
        ReadOnlySpan<byte> bytes = input.Peek((int)input.Remaining);
        if (FrameHeader.Parse(bytes, out FrameHeader header, out int size) != HeaderStatus.Valid || size == bytes.Length)
            return;

        var frame = new ByteBuffer();
        FrameBuilder.WriteFrame(header.Kind, new ChainPosition(header.AofId, header.Number), header.Time, bytes[size..], frame);
        output.Append(frame.Span);
    }
}
