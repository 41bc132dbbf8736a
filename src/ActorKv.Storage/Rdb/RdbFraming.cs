using System.IO.Hashing;
using ActorKv.Resp;

namespace ActorKv.Storage.Rdb;

/// <summary>What comes before and after the records of a snapshot.</summary>
internal static class RdbFraming
{
    public static ReadOnlySpan<byte> TimeInSeconds => "ctime"u8;

    public static ReadOnlySpan<byte> TimeInMilliseconds => "actorkv-time-ms"u8;

    public static void WriteHeader(ByteBuffer output, long savedAtMs, bool isLogBase)
    {
        Span<byte> digits = stackalloc byte[Numbers.MaxIntegerLength];
        output.Append("REDIS0010"u8);
        WriteAux(output, "redis-ver"u8, "7.4.0"u8);
        WriteAux(output, "redis-bits"u8, "64"u8);
        WriteAux(output, TimeInSeconds, Numbers.Format(savedAtMs / 1000, digits));
        WriteAux(output, "aof-base"u8, isLogBase ? "1"u8 : "0"u8);
        WriteAux(output, TimeInMilliseconds, Numbers.Format(savedAtMs, digits));
    }

    /// <summary><paramref name="checksum"/> must already cover every earlier byte of the snapshot. Null writes zeros.</summary>
    public static void WriteEnd(ByteBuffer output, Crc64? checksum)
    {
        output.WriteCode(RdbCode.End);
        checksum?.Append(output.Span[^1..]);
        output.WriteInt64((long)(checksum?.GetCurrentHashAsUInt64() ?? 0));
    }

    private static void WriteAux(ByteBuffer output, ReadOnlySpan<byte> name, ReadOnlySpan<byte> value)
    {
        output.WriteCode(RdbCode.Aux);
        output.WriteRdbString(name);
        output.WriteRdbString(value);
    }
}
