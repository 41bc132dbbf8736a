using ActorKv.Commands.Scripting.Lua;
using ActorKv.Resp;

namespace ActorKv.Commands.Scripting;

/// <summary>Turns a command's reply, in either protocol, into a Lua value.</summary>
internal ref struct ReplyReader(LuaStack lua, ReadOnlySpan<byte> reply)
{
    private ReadOnlySpan<byte> _rest = reply;

    public void PushNext()
    {
        var header = ReplyHeader.Take(ref _rest, out ReadOnlySpan<byte> text);
        switch (header.Type)
        {
            case ReplyType.Integer:
                lua.Push(header.Number);
                break;
            case ReplyType.Bulk or ReplyType.Array when header.IsNull:
                lua.Push(false);
                break;
            case ReplyType.Bulk:
                lua.Push(text);
                break;
            case ReplyType.Array:
                PushArray((int)header.Number);
                break;
            case ReplyType.Status or ReplyType.Error or ReplyType.BigNumber:
                lua.PushRecord(header.Type == ReplyType.Status ? "ok"u8 : header.IsError ? "err"u8 : "big_number"u8, text);
                break;
            case ReplyType.Boolean:
                lua.Push(text[0] == 't');
                break;
            case ReplyType.Null:
                lua.PushNil();
                break;
            default:
                PushTagged(header.Type, text, (int)header.Number);
                break;
        }
    }

    private readonly int PushTable(int items = 0) => lua.TryReserve(8) ? lua.PushTable(items) : throw new LuaException("stack overflow");

    private void PushArray(int count)
    {
        int table = PushTable(count);
        for (int position = 1; position <= count; position++)
        {
            PushNext();
            lua.SetItem(table, position);
        }
    }

    /// <summary>RESP3's other types become a table with one field, which names the type.</summary>
    private void PushTagged(ReplyType type, scoped ReadOnlySpan<byte> text, int count)
    {
        int outer = PushTable();
        lua.Push(type switch
        {
            ReplyType.Double => "double"u8,
            ReplyType.Verbatim => "verbatim_string"u8,
            ReplyType.Map => "map"u8,
            _ => "set"u8,
        });
        if (type == ReplyType.Double)
        {
            lua.Push(Numbers.TryParseDouble(text, out double value) ? value : double.NaN);
        }
        else if (type == ReplyType.Verbatim)
        {
            lua.PushRecord("format"u8, text[..(ReplyHeader.FormatPrefix - 1)]);
            lua.Push("string"u8);
            lua.Push(text[ReplyHeader.FormatPrefix..]);
            lua.SetPair(-3);
        }
        else
        {
            for (int table = PushTable(); count > 0; count--)
            {
                PushNext();
                if (type == ReplyType.Map)
                    PushNext();
                else
                    lua.Push(true);
                lua.SetPair(table);
            }
        }

        lua.SetPair(outer);
    }
}
