using System.Buffers.Binary;
using System.IO.Hashing;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Rdb;

/// <summary>
/// Tells a record that can't be read from a damaged byte that looks like one. The snapshot's end can't be reached by parsing,
/// and an AOF's tail may follow it, so every byte that could be the end opcode is tried.
/// </summary>
internal static class ChecksumSearch
{
    private const int TrailerSize = 1 + sizeof(ulong);

    /// <summary>
    /// True if nothing ends the snapshot that starts at <paramref name="start"/> with its checksum, or with none.
    /// </summary>
    public static bool ShowsDamage(FileWindow original, long start)
    {
        var input = new FileWindow(original.File, original.Path);
        input.Seek(start);
        Crc64 checksum = RedisCrc.Start();
        while (input.Remaining >= TrailerSize)
        {
            ReadOnlySpan<byte> bytes = input.Peek(TrailerSize + 1);
            int passed = Math.Max(1, bytes.IndexOf((byte)RdbCode.End) is int next and >= 0 ? next : bytes.Length);
            checksum.Append(bytes[..passed]);
            if (bytes[0] == (byte)RdbCode.End && IsTrailer(bytes[1..], checksum))
                return false;
            input.Skip(passed);
        }

        return true;
    }

    private static bool IsTrailer(ReadOnlySpan<byte> bytes, Crc64 checksum)
    {
        // Zeros are common inside values, so they count only before the file's end, a command or a frame.
        ulong stored = BinaryPrimitives.ReadUInt64LittleEndian(bytes);
        return stored == 0
            ? bytes[sizeof(ulong)..] is [] or [(byte)'*' or (byte)'#', ..]
            : stored == checksum.GetCurrentHashAsUInt64();
    }
}
