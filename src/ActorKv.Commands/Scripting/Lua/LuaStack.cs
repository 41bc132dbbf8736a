using System.Text;
using ActorKv.Resp;
using static ActorKv.Commands.Scripting.Lua.LuaNative;

namespace ActorKv.Commands.Scripting.Lua;

internal enum LuaType
{
    None = -1,
    Nil,
    Boolean,
    LightUserData,
    Number,
    String,
    Table,
    Function,
    UserData,
    Thread,
}

/// <summary>Ends a host function. Lua raises the message as an error once the function has returned.</summary>
internal sealed class LuaException(string message) : Exception(message);

/// <summary>One Lua thread's stack. Tables are read and written raw, and every number that is pushed is a double.</summary>
internal readonly unsafe struct LuaStack(nint state)
{
    public const int Registry = -1_001_000;

    /// <summary>Below this, 14 significant digits show every digit of a whole number.</summary>
    private const double LeastWithExponent = 1e14;

    public int Top
    {
        get => lua_gettop(state);
        set => lua_settop(state, value);
    }

    public void Pop(int count = 1) => lua_settop(state, -count - 1);

    public bool TryReserve(int slots) => lua_checkstack(state, slots) != 0;

    /// <summary>Makes room for one more level of nested tables, on Lua's stack and on the thread's.</summary>
    public bool TryNest() => System.Runtime.CompilerServices.RuntimeHelpers.TryEnsureSufficientExecutionStack() && TryReserve(8);

    public LuaType TypeAt(int index) => (LuaType)lua_type(state, index);

    public string TypeNameAt(int index) => TypeAt(index) switch
    {
        LuaType.None => "no value",
        LuaType.LightUserData => "userdata",
        var type => type.ToString().ToLowerInvariant(),
    };

    public bool IsTrue(int index) => lua_toboolean(state, index) != 0;

    /// <summary>0 for a value that is neither a number nor a string that holds one.</summary>
    public double NumberAt(int index) => lua_tonumberx(state, index, null);

    /// <summary>Empty for a value that is not a string. Valid while Lua holds the value.</summary>
    public ReadOnlySpan<byte> BytesAt(int index)
    {
        nuint length;
        return TypeAt(index) == LuaType.String ? new ReadOnlySpan<byte>(lua_tolstring(state, index, &length), (int)length) : [];
    }

    public string TextAt(int index) => Encoding.Latin1.GetString(BytesAt(index));

    /// <summary>A function's argument as a string, which a number may stand for.</summary>
    public ReadOnlySpan<byte> StringArgument(int index, string function) => TypeAt(index) switch
    {
        LuaType.String => BytesAt(index),
        LuaType.Number => Format(NumberAt(index), new byte[Numbers.MaxDoubleLength]),
        _ => throw new LuaException($"bad argument #{index} to '{function}' (string expected, got {TypeNameAt(index)})"),
    };

    /// <summary>A number as Lua 5.1 prints it, which is C's <c>%.14g</c>.</summary>
    public ReadOnlySpan<byte> Format(double number, Span<byte> scratch)
    {
        if (double.IsInteger(number) && Math.Abs(number) < LeastWithExponent)
            return Numbers.Format(number, scratch);

        nuint length;
        Push(number);
        var text = new ReadOnlySpan<byte>(luaL_tolstring(state, -1, &length), (int)length);
        text.CopyTo(scratch);
        int kept = text.EndsWith(".0"u8) ? text.Length - 2 : text.Length;
        Pop(2);
        return scratch[..kept];
    }

    public void PushNil() => lua_pushnil(state);

    /// <summary>The value of <c>cjson.null</c>.</summary>
    public void PushNullPointer() => lua_pushlightuserdata(state, 0);

    public void Push(bool value) => lua_pushboolean(state, value ? 1 : 0);

    public void Push(double value) => lua_pushnumber(state, value);

    public void Push(ReadOnlySpan<byte> value) => lua_pushlstring(state, value, (nuint)value.Length);

    public void Push(string value) => Push(Encoding.Latin1.GetBytes(value));

    public void PushCopy(int index) => lua_pushvalue(state, index);

    /// <summary>Returns the table's index.</summary>
    public int PushTable(int items = 0)
    {
        lua_createtable(state, items, 0);
        return Top;
    }

    /// <summary>Pushes a table with one field.</summary>
    public void PushRecord(ReadOnlySpan<byte> field, ReadOnlySpan<byte> value)
    {
        lua_createtable(state, 0, 1);
        Push(field);
        Push(value);
        lua_rawset(state, -3);
    }

    public LuaType PushItem(int table, long position) => (LuaType)lua_rawgeti(state, table, position);

    /// <summary>The table's index must be positive.</summary>
    public LuaType PushField(int table, ReadOnlySpan<byte> name)
    {
        Push(name);
        return (LuaType)lua_rawget(state, table);
    }

    /// <summary>Replaces the key on top, which is nil at first, with the next key and its value.</summary>
    public bool Next(int table) => lua_next(state, table) != 0;

    /// <summary>Pops a value into a table.</summary>
    public void SetItem(int table, long position) => lua_rawseti(state, table, position);

    /// <summary>Pops a key and a value into a table.</summary>
    public void SetPair(int table)
    {
        LuaType key = TypeAt(-2);
        if (key == LuaType.Nil || (key == LuaType.Number && double.IsNaN(NumberAt(-2))))
            throw new LuaException($"table index is {(key == LuaType.Nil ? "nil" : "NaN")}");
        lua_rawset(state, table);
    }

    /// <summary>Pops a value, and keeps it alive under the number that is returned.</summary>
    public int Keep() => luaL_ref(state, Registry);

    public void PushKept(int reference) => PushItem(Registry, reference);

    public void Release(int reference) => luaL_unref(state, Registry, reference);
}
