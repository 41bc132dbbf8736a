using System.IO.Hashing;

namespace ActorKv.Storage;

/// <summary>Redis's CRC-64 (Jones), for snapshots and AOF frames alike.</summary>
internal static class RedisCrc
{
    private static readonly Crc64ParameterSet Parameters = Crc64ParameterSet.Create(0xad93d23594c935a9, 0, 0, true);

    public static Crc64 Start() => new(Parameters);

    public static ulong Of(ReadOnlySpan<byte> bytes) => Crc64.HashToUInt64(Parameters, bytes);
}
