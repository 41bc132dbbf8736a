using System.Diagnostics;
using ActorKv.Resp;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Aof;

/// <summary>
/// Appends a live AOF's frames to its successor. It checks each one, since the kernel may have dropped pages that it
/// failed to write, and a rewrite must not carry damage into a file that it then calls synced.
/// </summary>
internal sealed class TailCopier(IFile source, long start, FileAppender target)
{
    private const int WriteSize = 256 << 10;

    private readonly ByteBuffer _frames = new();

    /// <summary>The source offset up to which the target has everything.</summary>
    public long CopiedTo { get; private set; } = start;

    /// <summary>The end must be the end of a frame.</summary>
    public void CopyTo(long end)
    {
        if (end <= CopiedTo)
            return;

        var input = new FileWindow(source, "the AOF", end);
        for (input.Seek(CopiedTo); input.Remaining > 0;)
        {
            int size = SizeOfNext(input);
            _frames.Append(input.Peek(size)[..size]);
            input.Skip(size);
            if (_frames.Length < WriteSize && input.Remaining > 0)
                continue;
            Debug.Assert(CopiedTo + _frames.Length == input.Offset, "The copy has no gap, and nothing twice.");
            target.Append(_frames.Span);
            _frames.Clear();
            CopiedTo = input.Offset;
        }
    }

    private static int SizeOfNext(FileWindow input)
    {
        ReadOnlySpan<byte> bytes = input.Peek(FrameHeader.LongestLine);
        HeaderStatus status = FrameHeader.Parse(bytes, out FrameHeader header, out int size);
        bool isSound = status == HeaderStatus.Valid
            ? header.Matches(input.Peek(size + header.Length)[size..])
            : IsTimestamp(bytes[..size]) || IsNote(bytes[..size]);
        return isSound
            ? size + header.Length
            : throw new IOException($"The AOF does not read back as it was written, at offset {input.Offset}.");
    }

    private static bool IsNote(ReadOnlySpan<byte> line) =>
        PlaceNote.Opens(line) && line.EndsWith("\r\n"u8) && !line[..^2].ContainsAnyExceptInRange((byte)' ', (byte)'~');

    private static bool IsTimestamp(ReadOnlySpan<byte> line) =>
        line.StartsWith("#TS:"u8) && line.EndsWith("\r\n"u8) && !line[4..^2].ContainsAnyExceptInRange((byte)'0', (byte)'9');
}
