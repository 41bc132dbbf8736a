using ActorKv.Commands.Scripting.Lua;
using ActorKv.Resp;

namespace ActorKv.Commands.Scripting;

/// <summary>Turns a command's reply, in either protocol, into a Lua value.</summary>
internal ref struct ReplyReader(LuaStack lua, ReadOnlySpan<byte> reply)
{
    private ReadOnlySpan<byte> _rest = reply;

    public void PushNext()
    {
        char type = (char)_rest[0];
        ReadOnlySpan<byte> line = Take(_rest.IndexOf((byte)'\r'))[1..];
        long number = 0;
        if (type is ':' or '$' or '=' or '*' or '%' or '~')
            _ = Numbers.TryParseInteger(line, out number);

        switch (type)
        {
            case ':':
                lua.Push(number);
                break;
            case '$' or '*' when number < 0:
                lua.Push(false);
                break;
            case '$':
                lua.Push(Take((int)number));
                break;
            case '*':
                PushArray((int)number);
                break;
            case '+' or '-' or '(':
                lua.PushRecord(type == '+' ? "ok"u8 : type == '-' ? "err"u8 : "big_number"u8, line);
                break;
            case '#':
                lua.Push(line[0] == 't');
                break;
            case '_':
                lua.PushNil();
                break;
            default:
                PushTagged(type, line, (int)number);
                break;
        }
    }

    private ReadOnlySpan<byte> Take(int length)
    {
        ReadOnlySpan<byte> taken = _rest[..length];
        _rest = _rest[(length + "\r\n".Length)..];
        return taken;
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
    private void PushTagged(char type, ReadOnlySpan<byte> line, int count)
    {
        int outer = PushTable();
        lua.Push(type switch { ',' => "double"u8, '=' => "verbatim_string"u8, '%' => "map"u8, _ => "set"u8 });
        if (type == ',')
        {
            lua.Push(Numbers.TryParseDouble(line, out double value) ? value : double.NaN);
        }
        else if (type == '=')
        {
            ReadOnlySpan<byte> text = Take(count);
            lua.PushRecord("format"u8, text[..3]);
            lua.Push("string"u8);
            lua.Push(text[4..]);
            lua.SetPair(-3);
        }
        else
        {
            for (int table = PushTable(); count > 0; count--)
            {
                PushNext();
                if (type == '%')
                    PushNext();
                else
                    lua.Push(true);
                lua.SetPair(table);
            }
        }

        lua.SetPair(outer);
    }
}
