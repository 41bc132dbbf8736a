using System.Diagnostics;

namespace ActorKv.Storage.Aof;

/// <summary>Works out, from an AOF's frames in order, a length up to which a sync is known to have succeeded. It may fall short.</summary>
internal sealed class SyncedPrefix
{
    // Two frames stand for all that are not yet known to be synced: the oldest of them, and the latest.
    private (long Number, long Offset)? _oldest;
    private (long Number, long Offset)? _latest;

    public long Length { get; private set; }

    public void Add(in FrameHeader header, long offset)
    {
        // A base is synced before its start frame counts, and a flush has no number of its own.
        if (header.Kind == FrameKind.Start)
            Length = offset;
        if (header.Kind is not (FrameKind.Writes or FrameKind.Mark))
            return;

        Debug.Assert(_latest is null || header.Number == _latest.Value.Number + 1, "Frame numbers grow by one.");
        Debug.Assert(offset >= Length && !(offset <= _latest?.Offset), "Frame offsets only grow.");
        if ((header.Synced >= _latest?.Number ? _latest : header.Synced >= _oldest?.Number ? _oldest : null) is { } synced)
        {
            Length = synced.Offset;
            _oldest = null;
        }

        _latest = (header.Number, offset);
        _oldest ??= _latest;
    }
}
