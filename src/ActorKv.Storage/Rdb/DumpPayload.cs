using System.Buffers.Binary;
using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Storage.Rdb;

/// <summary>What DUMP gives and RESTORE takes: an RDB type and value, a 16-bit RDB version, and a CRC-64 of all that.</summary>
internal static class DumpPayload
{
    private const int FooterSize = sizeof(ushort) + sizeof(ulong);
    private const int LongestPayload = 1 << 30;

    // The encoder starts a record with SELECTDB 0, the type, and the empty key.
    private const int TypeAt = 2;
    private const int ValueAt = 4;

    [ThreadStatic]
    private static RdbEncoder? _encoder;

    /// <summary>The value of a key that exists, without its expiry. Empty if it is too large to send.</summary>
    public static ReadOnlyMemory<byte> Of(ref Cell cell)
    {
        RdbEncoder encoder = _encoder ??= new RdbEncoder(compress: true);
        var output = new ByteBuffer();
        encoder.StartChunk();
        if (cell.Large is not { } large)
        {
            encoder.Write(
                new StoredValue
                {
                    Database = 0,
                    Key = [],
                    Kind = cell.Kind,
                    ExpiresAt = Expiry.Never,
                    Bytes = cell.Bytes,
                    Count = (int)cell.Count,
                },
                output);
        }
        else if (!TryWrite(encoder, new FrozenValue(0, [], cell.Kind, Expiry.Never, large.Count, large.Freeze()), output))
        {
            return default;
        }

        byte type = output.Span[ValueAt - 1] = output.Span[TypeAt];
        BinaryPrimitives.WriteUInt16LittleEndian(output.Reserve(FooterSize), VersionFor((RdbCode)type));
        output.Advance(sizeof(ushort));
        output.WriteInt64((long)RedisCrc.Of(output.Span[(ValueAt - 1)..]));
        return output.Memory[(ValueAt - 1)..];
    }

    /// <summary>Whether the checksum is right. As with files, any version is read as long as the type is known.</summary>
    public static bool IsSealed(ReadOnlySpan<byte> payload) =>
        payload.Length >= FooterSize
        && RedisCrc.Of(payload[..^sizeof(ulong)]) == BinaryPrimitives.ReadUInt64LittleEndian(payload[^sizeof(ulong)..]);

    /// <summary>
    /// Builds a sealed payload's value in an empty cell. If the payload is unsound, the cell may hold part of it.
    /// </summary>
    public static bool TryLoad(ReadOnlySpan<byte> payload, ref Cell cell)
    {
        var input = new RdbInput(payload[..^FooterSize]);
        var items = new RunBuilder(new CellSink(cell));
        try
        {
            int version = BinaryPrimitives.ReadUInt16LittleEndian(payload[^FooterSize..]);
            RdbCode type = new RdbVersion(IsValkey: version >= RdbVersion.FirstOfValkey, version).CodeOf(input.ReadByte());
            if (ValueDecoder.KindOf(type) == ValueKind.None)
                return false;
            items.Start(0, [], Expiry.Never, 0);
            ValueDecoder.Read(type, ref input, items);
            return input.Buffered.IsEmpty && cell.Exists;
        }
        catch (RdbFormatException)
        {
            return false;
        }
    }

    /// <summary>
    /// The oldest version, from that of Redis 7.0 on, that has the type. A server refuses any newer than its own.
    /// </summary>
    private static ushort VersionFor(RdbCode type) => type switch
    {
        <= RdbCode.Stream2 => 10,
        <= RdbCode.Stream3 => 11,
        _ => 12,
    };

    private static bool TryWrite(RdbEncoder encoder, FrozenValue value, ByteBuffer output)
    {
        try
        {
            encoder.Write(value, output, () =>
            {
                if (output.Length > LongestPayload)
                    throw new RdbFormatException("the value is too large for a payload");
            });
            return true;
        }
        catch (RdbFormatException)
        {
            return false;
        }
    }

    private sealed class CellSink(Cell cell) : IRdbSink
    {
        private Cell _cell = cell;

        public void Add(in StoredValue value, long offset)
        {
            if (!ValueLoader.Load(ref _cell, value))
                throw new RdbFormatException("a member is repeated");
        }
    }
}
