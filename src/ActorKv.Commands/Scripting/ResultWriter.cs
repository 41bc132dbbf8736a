using ActorKv.Commands.Scripting.Lua;
using ActorKv.Resp;

namespace ActorKv.Commands.Scripting;

/// <summary>
/// Turns what a script returns into the client's reply. <paramref name="hasBooleans"/> follows <c>redis.setresp(3)</c>.
/// </summary>
internal readonly struct ResultWriter(LuaStack lua, ReplyWriter reply, bool hasBooleans, long mostBytes)
{
    private const int MostDepth = 2000;
    private const long LargestBuffer = 1800 << 20;

    private readonly long _end = Math.Min(LargestBuffer, reply.Buffer.Length + Math.Min(mostBytes, LargestBuffer));

    /// <summary>Writes the value on top, and pops it.</summary>
    public void WriteTop(int depth = 0)
    {
        int value = lua.Top;
        switch (lua.TypeAt(value))
        {
            case LuaType.String:
                reply.Bulk(lua.BytesAt(value));
                break;
            case LuaType.Number:
                // As C's cast on x86.
                reply.Integer(
                    lua.NumberAt(value) is var number && Math.Abs(number) < long.MaxValue ? (long)number : long.MinValue);
                break;
            case LuaType.Boolean when hasBooleans && reply.Resp3:
                reply.Buffer.Append(lua.IsTrue(value) ? "#t\r\n"u8 : "#f\r\n"u8);
                break;
            case LuaType.Boolean when hasBooleans || lua.IsTrue(value):
                reply.Flag(lua.IsTrue(value));
                break;
            case LuaType.Table when depth > MostDepth || !lua.TryNest():
                reply.Error("ERR reached lua stack limit");
                break;
            case LuaType.Table:
                WriteTable(value, depth + 1);
                break;
            default:
                reply.Null();
                break;
        }

        CheckRoom(0);
        lua.Top = value - 1;
    }

    /// <summary>A small table that holds another twice over can stand for a reply of any size.</summary>
    private void CheckRoom(long bytes)
    {
        if (reply.Overflowed || reply.Buffer.Length + bytes > _end)
            throw new CommandException("ERR the script's reply is larger than script-max-memory, or than 1800 MB");
    }

    /// <summary>If so, the field's value is left on top.</summary>
    private bool Has(int table, ReadOnlySpan<byte> field, LuaType type)
    {
        if (lua.PushField(table, field) == type)
            return true;
        lua.Pop();
        return false;
    }

    private string Line()
    {
        CheckRoom(lua.BytesAt(-1).Length);
        return lua.TextAt(-1).Replace('\r', ' ').Replace('\n', ' ');
    }

    private void WriteTable(int table, int depth)
    {
        if (Has(table, "err"u8, LuaType.String))
            reply.Error(Line());
        else if (Has(table, "ok"u8, LuaType.String))
            reply.Status(Line());
        else if (Has(table, "double"u8, LuaType.Number))
            reply.Double(lua.NumberAt(-1));
        else if (Has(table, "big_number"u8, LuaType.String))
            WriteBigNumber(Line());
        else if (Has(table, "verbatim_string"u8, LuaType.Table)
            && Has(table + 1, "format"u8, LuaType.String) && Has(table + 1, "string"u8, LuaType.String))
            WriteVerbatim(lua.TextAt(-2), lua.BytesAt(-1));
        else if (Has(table, "map"u8, LuaType.Table))
            WritePairs(lua.Top, depth, withValues: true);
        else if (Has(table, "set"u8, LuaType.Table))
            WritePairs(lua.Top, depth, withValues: false);
        else
            WriteArray(table, depth);
    }

    private void WriteBigNumber(string digits)
    {
        if (reply.Resp3)
            reply.Buffer.Append(System.Text.Encoding.Latin1.GetBytes($"({digits}\r\n"));
        else
            reply.Bulk(digits);
    }

    private void WriteVerbatim(string format, ReadOnlySpan<byte> text)
    {
        CheckRoom(text.Length);
        int start = reply.Buffer.Length;
        reply.Bulk(reply.Resp3 ? [.. System.Text.Encoding.Latin1.GetBytes($"{format.PadRight(3)[..3]}:"), .. text] : text);
        if (reply.Resp3 && !reply.Overflowed)
            reply.Buffer.Span[start] = (byte)'=';
    }

    private void WritePairs(int table, int depth, bool withValues)
    {
        long count = TableShape.Of(lua, table).Count;
        if (withValues)
            reply.Map(count);
        else
            reply.Set(count);

        for (lua.PushNil(); lua.Next(table);)
        {
            lua.PushCopy(-2);
            WriteTop(depth);
            if (withValues)
                WriteTop(depth);
            else
                lua.Pop();
        }
    }

    /// <summary>An array ends at its first nil.</summary>
    private void WriteArray(int table, int depth)
    {
        int count = 0;
        for (; lua.PushItem(table, count + 1) != LuaType.Nil; count++)
            lua.Pop();
        reply.Array(count);
        for (int position = 1; position <= count; position++)
        {
            lua.PushItem(table, position);
            WriteTop(depth);
        }
    }
}
