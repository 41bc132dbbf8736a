namespace ActorKv.Storage.Files;

/// <summary>Writes a new file from its start, and syncs as it goes, so that no one sync holds the disk for long.</summary>
internal sealed class FileAppender(IFile file, bool syncsAsItGoes = true)
{
    private const int SyncInterval = 32 << 20;

    private long _syncedLength;

    public IFile File => file;

    public long Length { get; private set; }

    public void Append(ReadOnlySpan<byte> bytes)
    {
        file.Write(Length, bytes);
        Length += bytes.Length;
        if (syncsAsItGoes && Length - _syncedLength >= SyncInterval)
            Sync();
    }

    /// <summary>Appends the rest of a window.</summary>
    public void Append(FileWindow input)
    {
        for (; input.Peek(1) is { IsEmpty: false } bytes; input.Skip(bytes.Length))
            Append(bytes);
    }

    public void Sync()
    {
        file.Sync();
        _syncedLength = Length;
    }
}
