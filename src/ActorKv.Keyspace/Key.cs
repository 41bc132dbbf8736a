using System.IO.Hashing;
using System.Security.Cryptography;

namespace ActorKv.Keyspace;

/// <summary>A key's borrowed bytes, with its hash. The hash's low half picks the shard, and its high half the slot.</summary>
internal readonly struct Key(ArraySegment<byte> bytes, ulong hash)
{
    // Random, so that a client can't choose keys that collide.
    private static readonly long Seed = BitConverter.ToInt64(RandomNumberGenerator.GetBytes(sizeof(long)));

    public Key(ArraySegment<byte> bytes)
        : this(bytes, HashOf(bytes))
    {
    }

    public ReadOnlySpan<byte> Bytes => bytes;

    public ulong Hash => hash;

    public static ulong HashOf(ReadOnlySpan<byte> bytes) => XxHash3.HashToUInt64(bytes, Seed);

    public static int ShardOf(ulong hash, int shardCount) => (int)(((uint)hash * (ulong)shardCount) >> 32);

    public static uint TableHash(ulong hash) => (uint)(hash >> 32);
}
