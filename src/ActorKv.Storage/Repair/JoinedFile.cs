using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>The bytes of a file from one offset up to another.</summary>
internal sealed record FileSlice(SourceFile File, long From, long To)
{
    public long Length => To - From;
}

/// <summary>
/// Reads as one AOF: a slice, a start frame if that slice lacks one, then slices of frames. It copies nothing, and does not
/// own the files.
/// </summary>
internal sealed class JoinedFile(FileSlice head, byte[] startFrame, IReadOnlyList<FileSlice> frames) : IFile
{
    public long Length { get; } = head.Length + startFrame.Length + frames.Sum(slice => slice.Length);

    public FileIdentity Identity => throw new NotSupportedException();

    /// <summary>Where a byte really lies.</summary>
    public (string Path, long Offset) Locate(long offset)
    {
        (FileSlice slice, long at) = Find(offset);
        return (slice.File.Path, at);
    }

    public int Read(long offset, Span<byte> buffer)
    {
        int total = 0;
        for (int count; total < buffer.Length && (count = ReadPiece(offset + total, buffer[total..])) > 0;)
            total += count;
        return total;
    }

    public void Write(long offset, ReadOnlySpan<byte> bytes) => throw new NotSupportedException();

    public void Truncate(long length) => throw new NotSupportedException();

    public void Sync() => throw new NotSupportedException();

    public void Dispose()
    {
    }

    private int ReadPiece(long offset, Span<byte> buffer)
    {
        if (offset - head.Length is >= 0 and long inFrame && inFrame < startFrame.Length)
        {
            int count = Math.Min(buffer.Length, startFrame.Length - (int)inFrame);
            startFrame.AsSpan((int)inFrame, count).CopyTo(buffer);
            return count;
        }

        (FileSlice slice, long at) = Find(offset);
        return slice.File.File.Read(at, buffer[..(int)Math.Min(buffer.Length, slice.To - at)]);
    }

    private (FileSlice Slice, long Offset) Find(long offset)
    {
        if (offset < head.Length)
            return (head, head.From + offset);
        offset -= head.Length + startFrame.Length;
        foreach (FileSlice slice in frames)
        {
            if (offset < slice.Length)
                return (slice, slice.From + offset);
            offset -= slice.Length;
        }

        return (frames[^1], frames[^1].To);
    }
}
