using System.Buffers.Binary;
using ActorKv.Resp;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Rdb;

/// <summary>
/// Reads RDB's lengths and strings. It is the value decoder's only way to its bytes, and <see cref="Take"/> is its own
/// only way to more of them. A span that it returns is valid until the next read.
/// </summary>
internal ref struct RdbInput(FileWindow? window)
{
    /// <summary>What an array holds, less room for the rest of a run.</summary>
    public const int LongestString = int.MaxValue - (1 << 20);

    private readonly ByteBuffer _decoded = new();
    private int _shown;

    /// <summary>Reads bytes that are all in memory.</summary>
    public RdbInput(ReadOnlySpan<byte> bytes)
        : this(window: null)
    {
        Buffered = bytes;
        _shown = bytes.Length;
    }

    /// <summary>The bytes that can be taken without reading the file.</summary>
    public ReadOnlySpan<byte> Buffered { readonly get; private set; }

    public readonly long Offset => (window?.Offset ?? 0) + _shown - Buffered.Length;

    private readonly long Remaining => (window?.Length ?? _shown) - Offset;

    public ReadOnlySpan<byte> Take(int count)
    {
        if (count > Buffered.Length)
            Refill(count);
        ReadOnlySpan<byte> taken = Buffered[..count];
        Buffered = Buffered[count..];
        return taken;
    }

    /// <summary>Moves the window past what has been taken.</summary>
    public void Commit()
    {
        window!.Skip(_shown - Buffered.Length);
        _shown = Buffered.Length;
    }

    public byte ReadByte() => Take(1)[0];

    public ulong ReadLength() => ReadLength(ReadByte());

    /// <summary>The number of things that follow, each of at least a byte.</summary>
    public long ReadCount() => WithinInput(ReadLength());

    public ReadOnlySpan<byte> ReadString()
    {
        byte prefix = ReadByte();
        return prefix switch
        {
            < RdbPrefix.Medium => Take(prefix),
            RdbPrefix.Integer8 => AsText((sbyte)ReadByte()),
            RdbPrefix.Integer16 => AsText(BinaryPrimitives.ReadInt16LittleEndian(Take(2))),
            RdbPrefix.Integer32 => AsText(BinaryPrimitives.ReadInt32LittleEndian(Take(4))),
            RdbPrefix.Compressed => ReadCompressed(),
            _ => Take(StringLength(WithinInput(ReadLength(prefix)))),
        };
    }

    public static int StringLength(long length) => length <= LongestString
        ? (int)length
        : throw new RdbFormatException($"a value of {length} bytes is longer than can be stored", FileProblem.Unsupported);

    private ulong ReadLength(byte prefix) => prefix switch
    {
        < RdbPrefix.Medium => prefix,
        < RdbPrefix.Length32 => (ulong)(((prefix - RdbPrefix.Medium) << 8) | ReadByte()),
        RdbPrefix.Length32 => BinaryPrimitives.ReadUInt32BigEndian(Take(4)),
        RdbPrefix.Length64 => BinaryPrimitives.ReadUInt64BigEndian(Take(8)),
        _ => throw new RdbFormatException($"byte {prefix} does not start a length"),
    };

    private readonly long WithinInput(ulong length) => length <= (ulong)Remaining
        ? (long)length
        : throw new RdbFormatException($"a length of {length} reaches past the end of the file");

    private readonly ReadOnlySpan<byte> AsText(int value) => Numbers.Format(value, _decoded.Reserve(Numbers.MaxIntegerLength));

    private ReadOnlySpan<byte> ReadCompressed()
    {
        long size = ReadCount();
        ulong claimed = ReadLength();
        if (claimed > (ulong)size * Lzf.GreatestRatio)
            throw new RdbFormatException($"{size} compressed bytes can't hold a string of {claimed}");

        ReadOnlySpan<byte> compressed = Take(StringLength(size));
        int length = StringLength((long)claimed);
        Span<byte> text = _decoded.Reserve(length)[..length];
        return Lzf.TryDecompress(compressed, text) ? text : throw new RdbFormatException("a compressed string is malformed");
    }

    private void Refill(int count)
    {
        if (count > Remaining)
            throw new RdbFormatException("the file ends before the snapshot does");
        Commit();
        Buffered = window!.Peek(count);
        _shown = Buffered.Length;
    }
}
