using ActorKv.Resp;

namespace ActorKv.Commands.Scripting.Lua;

/// <summary>
/// An encoder's output. It is bounded, since a small table that holds another twice over can encode to any size.
/// </summary>
internal sealed class EncodedText(LuaState state)
{
    private const int MostBytes = 1 << 30;
    private const int KeptBytes = 1 << 20;

    private readonly ByteBuffer _bytes = new();

    public void Clear() => _bytes.Clear(KeptBytes);

    public void Append(ReadOnlySpan<byte> bytes)
    {
        if ((long)_bytes.Length + bytes.Length > Math.Min(MostBytes, state.MemoryLimit))
        {
            Clear();
            throw state.OutOfMemory();
        }

        _bytes.Append(bytes);
    }

    /// <summary>Makes it a host function's one result.</summary>
    public int PushTo(LuaStack lua)
    {
        lua.Push(_bytes.Span);
        Clear();
        return 1;
    }
}
