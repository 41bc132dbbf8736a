using System.Runtime.CompilerServices;

namespace ActorKv.Keyspace.Maps;

/// <summary>A field with its value, or a member with an empty one. It borrows its bytes until its collection changes.</summary>
internal readonly ref struct MapItem(ReadOnlySpan<byte> name, ReadOnlySpan<byte> value)
{
    public ReadOnlySpan<byte> Name { get; } = name;

    public ReadOnlySpan<byte> Value { get; } = value;

    /// <summary>Reads the item at <paramref name="offset"/> of a packed run and moves past it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static MapItem Read(ReadOnlySpan<byte> run, scoped ref int offset, bool hasValues)
    {
        ReadOnlySpan<byte> name = Pack.Read(run, ref offset);
        return new MapItem(name, hasValues ? Pack.Read(run, ref offset) : default);
    }

    public int PackedSize(bool hasValues) => Pack.SizeOf(Name.Length) + (hasValues ? Pack.SizeOf(Value.Length) : 0);

    public void Write(Span<byte> target, bool hasValues)
    {
        int written = Pack.Write(target, Name);
        if (hasValues)
            Pack.Write(target[written..], Value);
    }
}
