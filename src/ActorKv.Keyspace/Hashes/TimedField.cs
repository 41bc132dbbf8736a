using ActorKv.Keyspace.Maps;

namespace ActorKv.Keyspace.Hashes;

/// <summary>
/// An item of a <see cref="ValueKind.ExpiringHash"/>. Its run holds the field, the value, and the time packed as a score:
/// Unix milliseconds, or <see cref="Expiry.Never"/>.
/// </summary>
internal readonly ref struct TimedField(MapItem item, long expiresAt)
{
    /// <summary>The latest time that Redis takes, in the year 4199.</summary>
    public const long Latest = (1L << 46) - 1;

    public MapItem Item { get; } = item;

    public long ExpiresAt => expiresAt;

    public int PackedSize => Item.PackedSize(hasValues: true) + Pack.ScoreSize;

    /// <summary>The nearest time that Redis can load. Its files use 0 for no time, and Valkey allows later ones.</summary>
    public static long Storable(long time) => Math.Clamp(time, 1, Latest);

    public static TimedField Read(ReadOnlySpan<byte> run, scoped ref int offset)
    {
        MapItem item = MapItem.Read(run, ref offset, hasValues: true);
        return new TimedField(item, (long)Pack.ReadScore(run, ref offset));
    }

    /// <summary><see cref="long.MaxValue"/> if no field in the run has a time.</summary>
    public static long EarliestIn(ReadOnlySpan<byte> run)
    {
        long earliest = long.MaxValue;
        for (int offset = 0; offset < run.Length;)
        {
            if (Read(run, ref offset).ExpiresAt is not Expiry.Never and var time)
                earliest = Math.Min(earliest, time);
        }

        return earliest;
    }

    /// <summary>Returns the bytes written.</summary>
    public int Write(Span<byte> target)
    {
        int size = PackedSize;
        Item.Write(target, hasValues: true);
        Pack.WriteScore(target[(size - Pack.ScoreSize)..], expiresAt);
        return size;
    }
}
