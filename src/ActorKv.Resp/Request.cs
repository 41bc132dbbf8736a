using System.Text;

namespace ActorKv.Resp;

/// <summary>Where one argument lies, counted from the start of its request.</summary>
internal readonly record struct Slice(int Start, int Length);

/// <summary>One command as a well-formed RESP array of bulk strings. Argument 0 is the name. It borrows its bytes.</summary>
internal readonly struct Request(byte[] data, int start, int length, Slice[] slices, int firstSlice, int count)
{
    public int Count => count;

    /// <summary>The whole request, which is also its form in the AOF.</summary>
    public ReadOnlySpan<byte> Bytes => new(data, start, length);

    public ReadOnlySpan<Slice> Slices => new(slices, firstSlice, count);

    public ReadOnlySpan<byte> this[int index]
    {
        get
        {
            Slice slice = Slices[index];
            return new ReadOnlySpan<byte>(data, start + slice.Start, slice.Length);
        }
    }

    public ArraySegment<byte> Segment(int index)
    {
        Slice slice = Slices[index];
        return new ArraySegment<byte>(data, start + slice.Start, slice.Length);
    }

    /// <summary>Whether the argument is this keyword, in any letter case.</summary>
    public bool Is(int index, ReadOnlySpan<byte> keyword) => Ascii.EqualsIgnoreCase(this[index], keyword);

    /// <summary>The argument as Latin-1, which maps every byte to one character and back.</summary>
    public string Text(int index) => Encoding.Latin1.GetString(this[index]);

    /// <summary>A copy with another argument 0.</summary>
    public Request WithName(string name)
    {
        var copy = new ByteBuffer(length + name.Length + 64);
        var positions = new Slice[count];
        copy.WriteArrayHeader(count);
        for (int i = 0; i < count; i++)
        {
            ReadOnlySpan<byte> argument = i == 0 ? Encoding.ASCII.GetBytes(name) : this[i];
            copy.WriteBulk(argument);
            positions[i] = new Slice(copy.Length - 2 - argument.Length, argument.Length);
        }

        return new Request(copy.Array, 0, copy.Length, positions, 0, count);
    }

    /// <summary>The same bytes with other argument positions.</summary>
    public Request WithSlices(Slice[] others, int otherCount) => new(data, start, length, others, 0, otherCount);
}
