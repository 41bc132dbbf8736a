using System.Runtime.CompilerServices;

namespace ActorKv.Resp;

/// <summary>A reusable, growing run of bytes.</summary>
internal sealed class ByteBuffer(int capacity = 0)
{
    private const int SmallestArray = 256;

    public byte[] Array { get; private set; } = capacity == 0 ? [] : GC.AllocateUninitializedArray<byte>(capacity);

    public int Length { get; private set; }

    public Span<byte> Span => Array.AsSpan(0, Length);

    public ReadOnlyMemory<byte> Memory => Array.AsMemory(0, Length);

    /// <summary>The free space at the end, at least <paramref name="count"/> bytes. Follow with <see cref="Advance"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<byte> Reserve(int count)
    {
        if (count > Array.Length - Length)
            Grow(count);
        return Array.AsSpan(Length);
    }

    public void Advance(int count) => Length += count;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Append(ReadOnlySpan<byte> bytes)
    {
        bytes.CopyTo(Reserve(bytes.Length));
        Length += bytes.Length;
    }

    public void Append(byte value)
    {
        Reserve(1)[0] = value;
        Length++;
    }

    public void Truncate(int length) => Length = length;

    public void RemoveFront(int count)
    {
        Span[count..].CopyTo(Array);
        Length -= count;
    }

    /// <summary>Empties the buffer, and lets go of an array that grew past <paramref name="keep"/> bytes.</summary>
    public void Clear(int keep = int.MaxValue)
    {
        Length = 0;
        if (Array.Length > keep)
            Array = [];
    }

    private void Grow(int count)
    {
        int needed = checked(Length + count);
        long doubled = Math.Clamp(2L * Array.Length, SmallestArray, System.Array.MaxLength);
        byte[] larger = GC.AllocateUninitializedArray<byte>((int)Math.Max(needed, doubled));
        Span.CopyTo(larger);
        Array = larger;
    }
}
