using System.IO.Hashing;
using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage;

internal sealed record SnapshotFormat(bool IsAofBase, bool AsCommands, bool Compress, bool Checksum)
{
    public ISnapshotEncoder NewEncoder() => AsCommands ? new CommandEncoder() : new RdbEncoder(Compress);
}

/// <summary>Wraps encoded keys into a file: as an RDB with its checksum, or as frames of commands.</summary>
internal sealed class SnapshotFile
{
    private readonly FileAppender _output;
    private readonly SnapshotFormat _format;
    private readonly long _time;
    private readonly Crc64? _checksum;
    private readonly ByteBuffer _scratch = new();
    private long _frames;

    public SnapshotFile(FileAppender output, SnapshotFormat format, long time, int? streamDatabase = null, AofRelation? relation = null)
    {
        _output = output;
        _format = format;
        _time = time;
        if (format.AsCommands)
            return;
        _checksum = format.Checksum ? RedisCrc.Start() : null;
        RdbFraming.WriteHeader(_scratch, time, format.IsAofBase);
        if (streamDatabase is { } database)
            RdbFraming.WriteStreamDatabase(_scratch, database);
        if (relation is not null)
            RdbFraming.WriteRelation(_scratch, relation);
        Append(_scratch.Span);
    }

    /// <summary>Set before the end if any key is a hash with field expiry.</summary>
    public bool HasFieldExpiry { get; set; }

    public void Append(ReadOnlySpan<byte> encoded)
    {
        if (encoded.IsEmpty)
            return;
        if (_format.AsCommands)
        {
            _scratch.Clear();
            FrameBuilder.WriteFrame(FrameKind.Base, new ChainPosition(0, ++_frames), _time, encoded, _scratch);
            encoded = _scratch.Span;
        }

        _checksum?.Append(encoded);
        _output.Append(encoded);
    }

    public void End()
    {
        if (_format.AsCommands)
            return;
        _scratch.Clear();
        RdbFraming.WriteEnd(_scratch, _checksum);
        if (HasFieldExpiry)
            RdbFraming.RaiseVersion(_output, _scratch.Array.AsSpan(0, _scratch.Length), _checksum is not null);
        _output.Append(_scratch.Span);
    }
}
