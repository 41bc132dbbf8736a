using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using ActorKv.Keyspace;

namespace ActorKv.Storage.Rdb;

/// <summary>The reader's fast path: string keys whose key and value lie in the buffer as they are, and so need no copy.</summary>
internal static class PlainStrings
{
    private const int ExpirySize = 1 + sizeof(long);

    /// <summary>Passes on records until one is of another sort or is cut off, and returns the bytes used.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)] // A restart would be over before tiered compilation got here.
    public static int Read(ReadOnlySpan<byte> bytes, long offset, int database, IRdbSink sink)
    {
        int used = 0;
        while (bytes.Length - used > ExpirySize)
        {
            int at = used;
            long expiresAt = Expiry.Never;
            if (bytes[at] == (byte)RdbCode.ExpiryInMilliseconds)
            {
                expiresAt = RdbReader.StoredExpiry(BinaryPrimitives.ReadInt64LittleEndian(bytes[(at + 1)..]));
                at += ExpirySize;
            }

            if (bytes[at++] != (byte)RdbCode.String || !TryRead(bytes, ref at, out var key)
                || !TryRead(bytes, ref at, out var value))
                break;
            sink.Add(
                new StoredValue { Database = database, Key = key, Kind = ValueKind.String, ExpiresAt = expiresAt, Bytes = value },
                offset + used);
            used = at;
        }

        return used;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool TryRead(ReadOnlySpan<byte> bytes, scoped ref int at, out ReadOnlySpan<byte> text)
    {
        text = default;
        if (bytes.Length - at < 2 || bytes[at] >= RdbPrefix.Length32)
            return false;

        int length = bytes[at++];
        if (length >= RdbPrefix.Medium)
            length = ((length - RdbPrefix.Medium) << 8) | bytes[at++];
        if (length > bytes.Length - at)
            return false;

        text = bytes.Slice(at, length);
        at += length;
        return true;
    }
}
