using ActorKv.Resp;

namespace ActorKv.Commands.Scripting.Lua;

/// <summary>The <c>cjson</c> library: its settings, and its encoder.</summary>
internal sealed class JsonLibrary(LuaState state)
{
    private readonly EncodedText _output = new(state);
    private int _encodeDepth = 1000;
    private int _decodeDepth = 1000;
    private bool _encodesInvalid;
    private bool _encodesInvalidAsNull;
    private bool _decodesInvalid = true;
    private bool _keepsBuffer = true;
    private int _precision = 14;
    private bool _convertsSparse;
    private int _sparseRatio = 2;
    private int _sparseSafe = 10;

    public (string Name, HostFunction Function)[] Functions =>
    [
        ("encode", Encode),
        ("decode", Decode),
        ("encode_max_depth", lua => Setting(lua, 1, ref _encodeDepth, 1, int.MaxValue)),
        ("decode_max_depth", lua => Setting(lua, 1, ref _decodeDepth, 1, int.MaxValue)),
        ("encode_number_precision", lua => Setting(lua, 1, ref _precision, 1, 14)),
        ("encode_keep_buffer", lua => Setting(lua, ref _keepsBuffer)),
        ("decode_invalid_numbers", lua => Setting(lua, ref _decodesInvalid)),
        ("encode_invalid_numbers", SetInvalidNumbers),
        ("encode_sparse_array", SetSparseArrays),
    ];

    private static int Setting(LuaStack lua, int argument, ref int value, int least, int most)
    {
        if (lua.TypeAt(argument) > LuaType.Nil)
        {
            double given = lua.NumberAt(argument);
            value = given >= least && given <= most
                ? (int)given
                : throw new LuaException($"bad argument #{argument} (expected integer between {least} and {most})");
        }

        lua.Push(value);
        return 1;
    }

    private static int Setting(LuaStack lua, ref bool value)
    {
        if (lua.TypeAt(1) > LuaType.Nil)
            value = lua.IsTrue(1) && lua.TextAt(1) != "off";
        lua.Push(value);
        return 1;
    }

    private static LuaException Refusal(LuaStack lua, int index, string reason) =>
        new($"Cannot serialise {lua.TypeNameAt(index)}: {reason}");

    private int SetInvalidNumbers(LuaStack lua)
    {
        if (lua.TypeAt(1) > LuaType.Nil)
            _encodesInvalidAsNull = lua.TextAt(1) == "null";
        Setting(lua, ref _encodesInvalid);
        if (_encodesInvalidAsNull)
            lua.Push("null"u8);
        return 1;
    }

    private int SetSparseArrays(LuaStack lua)
    {
        lua.Top = 3;
        return Setting(lua, ref _convertsSparse)
            + Setting(lua, 2, ref _sparseRatio, 0, int.MaxValue)
            + Setting(lua, 3, ref _sparseSafe, 0, int.MaxValue);
    }

    private int Decode(LuaStack lua)
    {
        if (lua.Top != 1)
            throw new LuaException("bad argument #1 to 'decode' (expected 1 argument)");
        new JsonDecoder(state, lua, lua.StringArgument(1, "decode"), _decodeDepth, _decodesInvalid).PushDocument();
        return 1;
    }

    private int Encode(LuaStack lua)
    {
        if (lua.Top != 1)
            throw new LuaException("bad argument #1 to 'encode' (expected 1 argument)");
        _output.Clear();
        WriteTop(lua, depth: 1);
        return _output.PushTo(lua);
    }

    /// <summary>Writes the value on top, and pops it.</summary>
    private void WriteTop(LuaStack lua, int depth)
    {
        switch (lua.TypeAt(-1))
        {
            case LuaType.String:
                WriteString(lua.BytesAt(-1));
                break;
            case LuaType.Number:
                WriteNumber(lua, -1);
                break;
            case LuaType.Boolean:
                _output.Append(lua.IsTrue(-1) ? "true"u8 : "false"u8);
                break;
            case LuaType.Nil or LuaType.LightUserData:
                _output.Append("null"u8);
                break;
            case LuaType.Table when depth > _encodeDepth || !lua.TryNest():
                throw new LuaException($"Cannot serialise, excessive nesting ({depth})");
            case LuaType.Table when ArrayLength(lua, lua.Top) is > 0 and long length:
                WriteArray(lua, lua.Top, length, depth);
                break;
            case LuaType.Table:
                WriteObject(lua, lua.Top, depth);
                break;
            default:
                throw Refusal(lua, -1, "type not supported");
        }

        lua.Pop();
    }

    /// <summary>0 for a table that is to be written as an object.</summary>
    private long ArrayLength(LuaStack lua, int table)
    {
        (long count, long highest) = TableShape.Of(lua, table);
        if (_sparseRatio == 0 || highest <= count * _sparseRatio || highest <= _sparseSafe)
            return Math.Max(highest, 0);
        return _convertsSparse ? 0 : throw Refusal(lua, table, "excessively sparse array");
    }

    private void WriteArray(LuaStack lua, int table, long length, int depth)
    {
        for (long position = 1; position <= length; position++)
        {
            _output.Append(position == 1 ? "["u8 : ","u8);
            lua.PushItem(table, position);
            WriteTop(lua, depth + 1);
        }

        _output.Append("]"u8);
    }

    private void WriteObject(LuaStack lua, int table, int depth)
    {
        _output.Append("{"u8);
        lua.PushNil();
        for (bool isFirst = true; lua.Next(table); isFirst = false)
        {
            _output.Append(isFirst ? [] : ","u8);
            WriteKey(lua);
            _output.Append(":"u8);
            WriteTop(lua, depth + 1);
        }

        _output.Append("}"u8);
    }

    private void WriteKey(LuaStack lua)
    {
        if (lua.TypeAt(-2) == LuaType.String)
        {
            WriteString(lua.BytesAt(-2));
            return;
        }

        if (lua.TypeAt(-2) != LuaType.Number)
            throw Refusal(lua, -2, "table key must be a number or string");
        _output.Append("\""u8);
        WriteNumber(lua, -2);
        _output.Append("\""u8);
    }

    private void WriteNumber(LuaStack lua, int index)
    {
        double number = lua.NumberAt(index);
        if (!double.IsFinite(number) && !_encodesInvalid)
            throw Refusal(lua, index, "must not be NaN or Inf");

        if (!double.IsFinite(number))
            _output.Append(_encodesInvalidAsNull ? "null"u8 : Numbers.Format(number, []));
        else if (_precision < 14)
            _output.Append(System.Text.Encoding.ASCII.GetBytes(number.ToString($"g{_precision}")));
        else
            _output.Append(lua.Format(number, stackalloc byte[Numbers.MaxDoubleLength]));
    }

    private void WriteString(ReadOnlySpan<byte> text)
    {
        _output.Append("\""u8);
        for (int at; (at = text.IndexOfAny(JsonDecoder.NeedEscapes)) >= 0; text = text[(at + 1)..])
        {
            _output.Append(text[..at]);
            (int known, byte letter) = (JsonDecoder.Escaped.IndexOf(text[at]), text[at]);
            if (known >= 0)
                _output.Append([(byte)'\\', JsonDecoder.EscapeLetters[known]]);
            else
                _output.Append([.. "\\u00"u8, "01234567"u8[letter >> 4], "0123456789abcdef"u8[letter & 15]]);
        }

        _output.Append(text);
        _output.Append("\""u8);
    }
}
