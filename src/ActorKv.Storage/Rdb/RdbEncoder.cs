using ActorKv.Keyspace;
using ActorKv.Keyspace.Hashes;
using ActorKv.Resp;

namespace ActorKv.Storage.Rdb;

/// <summary>Writes keys as RDB records of the plain types, which can be streamed. Redis compacts them as it loads.</summary>
internal sealed class RdbEncoder(bool compress) : ISnapshotEncoder
{
    private const int NoDatabase = -1;

    private readonly Lzf? _compressor = compress ? new Lzf() : null;
    private int _database = NoDatabase;
    private long _earliestField;

    public void StartChunk() => _database = NoDatabase;

    public void Write(in StoredValue value, ByteBuffer output)
    {
        WriteKey(value.Database, value.Key, value.Kind, value.ExpiresAt, output);
        if (value.Kind == ValueKind.String)
        {
            output.WriteRdbString(value.Bytes, _compressor);
            return;
        }

        WriteCount(value.Kind, value.Count, value.Bytes, output);
        RequireCount(value.Count, WriteItems(value.Kind, value.Bytes, output));
    }

    /// <summary>The value is one record, so nothing else may land between the pieces that are drained.</summary>
    public void Write(FrozenValue value, ByteBuffer output, Action drain)
    {
        WriteKey(value.Database, value.Key, value.Kind, value.ExpiresAt, output);
        if (value.Kind == ValueKind.Stream)
        {
            RequireCount(value.Count, new StreamEncoder(output, _compressor).Write(value.Runs, drain));
            return;
        }

        long written = 0;
        foreach (ReadOnlyMemory<byte> run in value.Runs)
        {
            if (written == 0 && !run.IsEmpty)
                WriteCount(value.Kind, value.Count, run.Span, output);
            written += WriteItems(value.Kind, run.Span, output);
            drain();
        }

        RequireCount(value.Count, written);
    }

    /// <summary>A wrong count would make an unreadable file with a good checksum, which would replace a readable one.</summary>
    private static void RequireCount(long declared, long written)
    {
        if (declared != written)
            throw new InvalidOperationException($"A collection of {declared} items gave {written}.");
    }

    private void WriteKey(int database, ReadOnlySpan<byte> key, ValueKind kind, long expiresAt, ByteBuffer output)
    {
        if (database != _database)
        {
            output.WriteCode(RdbCode.SelectDatabase);
            output.WriteRdbLength(database);
            _database = database;
        }

        if (expiresAt != Expiry.Never)
        {
            output.WriteCode(RdbCode.ExpiryInMilliseconds);
            output.WriteInt64(expiresAt);
        }

        output.WriteCode(kind switch
        {
            ValueKind.String => RdbCode.String,
            ValueKind.List => RdbCode.List,
            ValueKind.Set => RdbCode.Set,
            ValueKind.Hash => RdbCode.Hash,
            ValueKind.ExpiringHash => RdbCode.ExpiringHash,
            ValueKind.SortedSet => RdbCode.SortedSet,
            ValueKind.Stream => RdbCode.Stream2,
            _ => throw new ArgumentOutOfRangeException(nameof(kind)),
        });
        output.WriteRdbString(key, _compressor);
    }

    /// <summary>An expiring hash starts with its earliest time, which its first run holds.</summary>
    private void WriteCount(ValueKind kind, long count, ReadOnlySpan<byte> firstRun, ByteBuffer output)
    {
        if (kind == ValueKind.ExpiringHash)
            output.WriteInt64(_earliestField = TimedField.EarliestIn(firstRun));
        output.WriteRdbLength(count);
    }

    private int WriteItems(ValueKind kind, ReadOnlySpan<byte> run, ByteBuffer output)
    {
        if (kind == ValueKind.ExpiringHash)
            return ExpiringHashes.WriteItems(run, _earliestField, output, _compressor);

        int count = 0;
        for (int offset = 0; offset < run.Length; count++)
        {
            output.WriteRdbString(Pack.Read(run, ref offset), _compressor);
            if (kind == ValueKind.Hash)
                output.WriteRdbString(Pack.Read(run, ref offset), _compressor);
            else if (kind == ValueKind.SortedSet)
                output.Append(Pack.Read(run, ref offset));
        }

        return count;
    }
}
