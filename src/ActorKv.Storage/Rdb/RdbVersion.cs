namespace ActorKv.Storage.Rdb;

/// <summary>What a file's first bytes say: <c>REDIS</c> and four digits, or <c>VALKEY</c> and three.</summary>
internal readonly record struct RdbVersion(bool IsValkey, int Number)
{
    public const int Size = 9;

    /// <summary>Valkey 9 left a gap, so that the number alone tells its DUMP payloads from those of Redis.</summary>
    public const int FirstOfValkey = 80;

    public bool EndsWithChecksum => IsValkey || Number >= 5;

    /// <summary>Bytes that make no sense here may be sound in such a file.</summary>
    public bool IsNewerThanKnown => Number > (IsValkey ? FirstOfValkey : 12);

    public static bool HasMagic(ReadOnlySpan<byte> bytes) => bytes.StartsWith("REDIS"u8) || bytes.StartsWith("VALKEY"u8);

    public static RdbVersion Parse(ReadOnlySpan<byte> header)
    {
        bool isValkey = header.StartsWith("VALKEY"u8);
        ReadOnlySpan<byte> digits = header[(isValkey ? "VALKEY"u8 : "REDIS"u8).Length..];
        return HasMagic(header) && !digits.ContainsAnyExceptInRange((byte)'0', (byte)'9')
            && int.Parse(digits) is int number and > 0
            ? new RdbVersion(isValkey, number)
            : throw new RdbFormatException($"{UnsupportedRecords.Quote(header)} is not an RDB header");
    }

    /// <summary>What the byte that opens a record means in this format.</summary>
    public RdbCode CodeOf(byte first) =>
        IsValkey && (RdbCode)first is >= RdbCode.EarlyExpiringHash and < RdbCode.SlotInfo
            ? RdbCode.Valkey + first
            : (RdbCode)first;

    public override string ToString() => IsValkey ? $"Valkey RDB {Number}" : $"RDB {Number}";
}
