using System.Buffers.Binary;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Hashes;
using ActorKv.Resp;

namespace ActorKv.Storage.Rdb;

/// <summary>Reads the five layouts of a hash with field expiry, and writes the one that Redis 7.4 can take in a stream.</summary>
internal static class ExpiringHashes
{
    private const long LatestInRedisFile = (1L << 48) - 1;

    public static void Read(RdbCode type, ref RdbInput input, RunBuilder items)
    {
        long earliest = type is RdbCode.ExpiringHash or RdbCode.ExpiringHashListpack ? ReadInt64(ref input) : 0;
        if (type is RdbCode.ExpiringHashListpack or RdbCode.EarlyExpiringHashListpack)
        {
            CompactEncodings.ReadListpack(input.ReadString(), items);
            return;
        }

        for (long left = input.ReadCount(); left > 0; left--)
        {
            Int128 time = type == RdbCode.ValkeyExpiringHash ? 0 : input.ReadLength();
            items.Add(input.ReadString());
            items.Add(input.ReadString());
            items.AddFieldTime(type switch
            {
                RdbCode.ValkeyExpiringHash => FromValkey(ReadInt64(ref input)),
                RdbCode.ExpiringHash when time != 0 => FromRedis(earliest + time - 1),
                _ => FromRedis(time),
            });
        }
    }

    /// <summary>A time as Redis stores it, where 0 is none.</summary>
    public static long FromRedis(Int128 time) => time == 0 ? Expiry.Never
        : time > 0 && time <= LatestInRedisFile ? TimedField.Storable((long)time)
        : throw new RdbFormatException("a field's expiry time is out of range");

    /// <summary>
    /// Writes a run of <see cref="TimedField"/>s and returns their count. Times count from 1 at the earliest; 0 is none.
    /// </summary>
    public static int WriteItems(ReadOnlySpan<byte> run, long earliest, ByteBuffer output, Lzf? compressor)
    {
        int count = 0;
        for (int offset = 0; offset < run.Length; count++)
        {
            TimedField field = TimedField.Read(run, ref offset);
            output.WriteRdbLength(field.ExpiresAt == Expiry.Never ? 0 : field.ExpiresAt - earliest + 1);
            output.WriteRdbString(field.Item.Name, compressor);
            output.WriteRdbString(field.Item.Value, compressor);
        }

        return count;
    }

    private static long FromValkey(long time) => time == Expiry.Never ? time : TimedField.Storable(time);

    private static long ReadInt64(ref RdbInput input) => BinaryPrimitives.ReadInt64LittleEndian(input.Take(sizeof(long)));
}
