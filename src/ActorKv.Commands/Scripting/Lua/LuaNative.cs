using System.Runtime.InteropServices;

namespace ActorKv.Commands.Scripting.Lua;

/// <summary>What a state has allocated. While the host's code runs nothing is refused, so that nothing raises an error.</summary>
internal struct Heap
{
    public long Used;
    public long Limit;
    public long Errors;

    /// <summary>The size last refused. Lua collects garbage and asks again before it raises an error.</summary>
    public nuint Refused;
    public bool IsInHost;
}

/// <summary>
/// The part of Lua 5.4's C API that is in use. A Lua error is a longjmp, which must never cross a managed frame, so
/// nothing here runs a metamethod outside a protected call.
/// </summary>
internal static unsafe partial class LuaNative
{
    private const string Library = "lua54";

    [LibraryImport(Library)]
    public static partial nint lua_newstate(delegate* unmanaged<Heap*, void*, nuint, nuint, void*> allocate, Heap* heap);

    [LibraryImport(Library)]
    public static partial void lua_close(nint state);

    [LibraryImport(Library)]
    public static partial int lua_gc(nint state, int what);

    [LibraryImport(Library)]
    public static partial void luaL_openlibs(nint state);

    [LibraryImport(Library)]
    public static partial int luaL_loadbufferx(
        nint state, ReadOnlySpan<byte> text, nuint length, ReadOnlySpan<byte> name, ReadOnlySpan<byte> mode);

    [LibraryImport(Library)]
    public static partial int lua_pcallk(nint state, int arguments, int results, int handler, nint context, nint continuation);

    [LibraryImport(Library)]
    public static partial int lua_checkstack(nint state, int count);

    [LibraryImport(Library)]
    public static partial byte* luaL_tolstring(nint state, int index, nuint* length);

    [LibraryImport(Library)]
    public static partial void lua_pushlstring(nint state, ReadOnlySpan<byte> text, nuint length);

    [LibraryImport(Library)]
    public static partial void lua_pushcclosure(nint state, delegate* unmanaged<nint, int> function, int upvalues);

    [LibraryImport(Library)]
    public static partial void lua_createtable(nint state, int items, int fields);

    [LibraryImport(Library)]
    public static partial void lua_rawset(nint state, int table);

    [LibraryImport(Library)]
    public static partial void lua_rawseti(nint state, int table, long key);

    [LibraryImport(Library)]
    public static partial void lua_toclose(nint state, int index);

    [LibraryImport(Library)]
    public static partial int luaL_ref(nint state, int table);

    [LibraryImport(Library)]
    public static partial void luaL_unref(nint state, int table, int reference);

    // The rest must not allocate, since the allocator is managed code.
    [LibraryImport(Library), SuppressGCTransition]
    public static partial int lua_gettop(nint state);

    [LibraryImport(Library), SuppressGCTransition]
    public static partial void lua_settop(nint state, int top);

    [LibraryImport(Library), SuppressGCTransition]
    public static partial int lua_type(nint state, int index);

    [LibraryImport(Library), SuppressGCTransition]
    public static partial int lua_toboolean(nint state, int index);

    [LibraryImport(Library), SuppressGCTransition]
    public static partial double lua_tonumberx(nint state, int index, int* isNumber);

    [LibraryImport(Library), SuppressGCTransition]
    public static partial byte* lua_tolstring(nint state, int index, nuint* length);

    [LibraryImport(Library), SuppressGCTransition]
    public static partial void lua_pushnil(nint state);

    [LibraryImport(Library), SuppressGCTransition]
    public static partial void lua_pushboolean(nint state, int value);

    [LibraryImport(Library), SuppressGCTransition]
    public static partial void lua_pushnumber(nint state, double value);

    [LibraryImport(Library), SuppressGCTransition]
    public static partial void lua_pushlightuserdata(nint state, nint value);

    [LibraryImport(Library), SuppressGCTransition]
    public static partial void lua_pushvalue(nint state, int index);

    [LibraryImport(Library), SuppressGCTransition]
    public static partial int lua_rawget(nint state, int table);

    [LibraryImport(Library), SuppressGCTransition]
    public static partial int lua_rawgeti(nint state, int table, long key);

    [LibraryImport(Library), SuppressGCTransition]
    public static partial int lua_next(nint state, int table);
}
