using System.Buffers.Binary;
using System.IO.Hashing;
using System.Text;
using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Rdb;

/// <summary>What comes before and after the records of a snapshot.</summary>
internal static class RdbFraming
{
    public static ReadOnlySpan<byte> TimeInSeconds => "ctime"u8;

    public static ReadOnlySpan<byte> TimeInMilliseconds => "actorkv-time-ms"u8;

    /// <summary>The database that is selected where the replication stream goes on after the snapshot.</summary>
    public static ReadOnlySpan<byte> StreamDatabase => "repl-stream-db"u8;

    public static ReadOnlySpan<byte> RelationToAof => "actorkv-aof"u8;

    /// <summary>Redis 7.0 and every Valkey read this version.</summary>
    private static ReadOnlySpan<byte> Magic => "REDIS0010"u8;

    private static ReadOnlySpan<byte> MagicForFieldExpiry => "REDIS0012"u8;

    public static void WriteHeader(ByteBuffer output, long savedAtMs, bool isAofBase)
    {
        Span<byte> digits = stackalloc byte[Numbers.MaxIntegerLength];
        output.Append(Magic);
        WriteAux(output, "redis-ver"u8, "7.4.0"u8);
        WriteAux(output, "redis-bits"u8, "64"u8);
        WriteAux(output, TimeInSeconds, Numbers.Format(savedAtMs / 1000, digits));
        WriteAux(output, "aof-base"u8, isAofBase ? "1"u8 : "0"u8);
        WriteAux(output, TimeInMilliseconds, Numbers.Format(savedAtMs, digits));
    }

    public static void WriteStreamDatabase(ByteBuffer output, int database) =>
        WriteAux(output, StreamDatabase, Numbers.Format(database, stackalloc byte[Numbers.MaxIntegerLength]));

    public static void WriteRelation(ByteBuffer output, AofRelation relation) =>
        WriteAux(output, RelationToAof, Encoding.ASCII.GetBytes(relation.ToString()));

    /// <summary><paramref name="checksum"/> must already cover every earlier byte of the snapshot. Null writes zeros.</summary>
    public static void WriteEnd(ByteBuffer output, Crc64? checksum)
    {
        output.WriteCode(RdbCode.End);
        checksum?.Append(output.Span[^1..]);
        output.WriteInt64((long)(checksum?.GetCurrentHashAsUInt64() ?? 0));
    }

    /// <summary>
    /// Makes a snapshot that lacks only its <paramref name="end"/> one of version 12. The header goes out before the shards
    /// have reached the cut, so it is changed in place. The CRC is linear: it changes by the CRC of the change.
    /// </summary>
    public static void RaiseVersion(FileAppender output, Span<byte> end, bool hasChecksum)
    {
        output.File.Write(0, MagicForFieldExpiry);
        if (!hasChecksum)
            return;

        Crc64 change = RedisCrc.Start();
        change.Append([(byte)(Magic[^1] ^ MagicForFieldExpiry[^1])]);
        byte[] zeros = new byte[64 << 10];
        for (long left = output.Length + end.Length - sizeof(ulong) - Magic.Length; left > 0; left -= zeros.Length)
            change.Append(zeros.AsSpan(0, (int)Math.Min(left, zeros.Length)));
        Span<byte> stored = end[^sizeof(ulong)..];
        BinaryPrimitives.WriteUInt64LittleEndian(
            stored, BinaryPrimitives.ReadUInt64LittleEndian(stored) ^ change.GetCurrentHashAsUInt64());
    }

    private static void WriteAux(ByteBuffer output, ReadOnlySpan<byte> name, ReadOnlySpan<byte> value)
    {
        output.WriteCode(RdbCode.Aux);
        output.WriteRdbString(name);
        output.WriteRdbString(value);
    }
}
