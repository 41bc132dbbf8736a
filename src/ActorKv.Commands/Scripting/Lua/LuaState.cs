using System.Runtime.InteropServices;
using System.Text;
using static ActorKv.Commands.Scripting.Lua.LuaNative;

namespace ActorKv.Commands.Scripting.Lua;

/// <summary>Returns how many results it pushed, or <see cref="LuaState.Raise"/>. It may throw <see cref="LuaException"/>.</summary>
internal delegate int HostFunction(LuaStack lua);

/// <summary>A Lua interpreter with bounded memory, and the only way into it and out of it. One thread at a time uses it.</summary>
internal sealed unsafe class LuaState : IDisposable
{
    /// <summary>A host function's result that has the value on top raised as an error.</summary>
    public const int Raise = -1;

    private const int FirstUpvalue = LuaStack.Registry - 1;

    // Lua closes a marked value after the host function has returned, so no managed frame is left when this raises.
    private const string Raiser = """
        local error = error
        return setmetatable({}, { __close = function(self) local failure = self[1]; self[1] = nil; error(failure, 3) end })
        """;

    private readonly Heap* _heap = (Heap*)NativeMemory.AllocZeroed((nuint)sizeof(Heap));
    private readonly List<HostFunction> _functions = [];
    private readonly nint _state;
    private readonly int _raiser;
    private GCHandle _self;

    public LuaState()
    {
        *_heap = new Heap { Limit = long.MaxValue, IsInHost = true };
        _state = lua_newstate(&Allocate, _heap);
        _self = GCHandle.Alloc(this);

        // Every coroutine gets a copy of the word that lies before its state.
        ((nint*)_state)[-1] = GCHandle.ToIntPtr(_self);
        luaL_openlibs(_state);
        RunOwn(Encoding.ASCII.GetBytes(Raiser), arguments: 0);
        _raiser = Stack.Keep();
    }

    public LuaStack Stack => new(_state);

    public long UsedBytes => _heap->Used;

    public long MemoryLimit
    {
        get => _heap->Limit;
        set => _heap->Limit = value;
    }

    /// <summary>How often an error was raised for want of memory, caught or not.</summary>
    public long MemoryErrors => _heap->Errors;

    /// <summary>Host code is refused nothing, so it asks here as it goes.</summary>
    public bool HasRoom()
    {
        const int Collect = 2;
        if (_heap->Used > _heap->Limit)
            _ = lua_gc(_state, Collect);
        return _heap->Used <= _heap->Limit;
    }

    public void CheckMemory()
    {
        if (!HasRoom())
            throw OutOfMemory();
    }

    public LuaException OutOfMemory()
    {
        _heap->Errors++;
        return new LuaException("not enough memory");
    }

    public void PushFunction(HostFunction function)
    {
        Stack.Push(_functions.Count);
        _functions.Add(function);
        lua_pushcclosure(_state, &Dispatch, 1);
    }

    /// <summary>Pushes source text as a function, or else its syntax error. Bytecode is refused.</summary>
    public bool TryLoad(ReadOnlySpan<byte> text, string name) =>
        luaL_loadbufferx(_state, text, (nuint)text.Length, Encoding.Latin1.GetBytes($"{name}\0"), "t\0"u8) == 0;

    /// <summary>Calls the function that lies below its arguments, and leaves its first result, or else its error.</summary>
    public bool TryCall(int arguments, int handler = 0)
    {
        _heap->IsInHost = false;
        int status = lua_pcallk(_state, arguments, 1, handler, 0, 0);
        _heap->IsInHost = true;
        return status == 0;
    }

    /// <summary>Runs a part of the runtime, with copies of the values on top as its arguments, and leaves its result.</summary>
    public void RunOwn(ReadOnlySpan<byte> text, int arguments)
    {
        if (!TryLoad(text, "=runtime"))
            throw new InvalidOperationException($"The script runtime does not compile: {Stack.TextAt(-1)}");
        for (int i = 0; i < arguments; i++)
            Stack.PushCopy(-arguments - 1);
        CallOwn(arguments);
    }

    /// <summary>Calls a function of the runtime, which must not fail, so no memory limit applies.</summary>
    public void CallOwn(int arguments)
    {
        (long limit, MemoryLimit) = (MemoryLimit, long.MaxValue);
        if (!TryCall(arguments))
            throw new InvalidOperationException($"The script runtime failed: {Stack.TextAt(-1)}");
        MemoryLimit = limit;
    }

    public void Dispose()
    {
        lua_close(_state);
        NativeMemory.Free(_heap);
        _self.Free();
    }

    [UnmanagedCallersOnly]
    private static int Dispatch(nint thread)
    {
        var self = (LuaState)GCHandle.FromIntPtr(((nint*)thread)[-1]).Target!;
        var lua = new LuaStack(thread);
        self._heap->IsInHost = true;
        int results;
        try
        {
            results = self._functions[(int)lua.NumberAt(FirstUpvalue)](lua);

            // A script that only keeps what the host gives it never allocates for itself, so it is stopped here.
            self.CheckMemory();
        }
        catch (LuaException error)
        {
            lua.Top = 0;
            lua.Push(error.Message);
            results = Raise;
        }

        if (results == Raise)
        {
            lua.PushKept(self._raiser);
            lua.PushCopy(-2);
            lua.SetItem(-2, 1);
            lua_toclose(thread, -1);
        }

        self._heap->IsInHost = false;
        return Math.Max(results, 0);
    }

    [UnmanagedCallersOnly]
    private static void* Allocate(Heap* heap, void* block, nuint oldSize, nuint newSize)
    {
        // For a new block the old size is only a tag.
        long growth = (long)newSize - (block is null ? 0 : (long)oldSize);
        if (!heap->IsInHost && growth > 0 && (growth > heap->Limit - heap->Used || newSize > int.MaxValue))
        {
            heap->Errors += heap->Refused == newSize ? 0 : 1;
            heap->Refused = newSize;
            return null;
        }

        if (newSize != 0 && heap->Refused != 0)
        {
            heap->Errors -= heap->Refused == newSize ? 1 : 0;
            heap->Refused = 0;
        }

        heap->Used += growth;
        if (newSize != 0)
            return NativeMemory.Realloc(block, newSize);
        NativeMemory.Free(block);
        return null;
    }
}
