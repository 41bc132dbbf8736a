using System.Buffers.Binary;

namespace ActorKv.Commands.Scripting.Lua;

/// <summary>The <c>cmsgpack</c> library. Like Redis's, it knows no binary or extension types.</summary>
internal sealed class MessagePackLibrary(LuaState state)
{
    private const int MostPackedDepth = 16;
    private const byte ShortMap = 0x80, ShortArray = 0x90, ShortString = 0xa0, Nil = 0xc0, False = 0xc2, True = 0xc3;
    private const byte Float32 = 0xca, Float64 = 0xcb, Unsigned8 = 0xcc, Signed8 = 0xd0;
    private const byte String8 = 0xd9, Array16 = 0xdc, Map16 = 0xde;

    private readonly EncodedText _output = new(state);

    public (string Name, HostFunction Function)[] Functions =>
    [
        ("pack", Pack),
        ("unpack", lua => Unpack(lua, limit: 0, offset: 0)),
        ("unpack_one", lua => Unpack(lua, limit: 1, (long)lua.NumberAt(2))),
        ("unpack_limit", lua => Unpack(lua, (long)lua.NumberAt(2), (long)lua.NumberAt(3))),
    ];

    private static ReadOnlySpan<byte> Take(ref ReadOnlySpan<byte> input, ulong count)
    {
        if (count > (ulong)input.Length)
            throw new LuaException("Missing bytes in input.");
        ReadOnlySpan<byte> taken = input[..(int)count];
        input = input[(int)count..];
        return taken;
    }

    private static ulong TakeNumber(ref ReadOnlySpan<byte> input, int size)
    {
        ulong number = 0;
        foreach (byte part in Take(ref input, (ulong)size))
            number = (number << 8) | part;
        return number;
    }

    private int Pack(LuaStack lua)
    {
        if (lua.Top == 0)
            throw new LuaException("bad argument #0 to 'pack' (MessagePack pack needs input.)");
        _output.Clear();
        for (int argument = 1, count = lua.Top; argument <= count; argument++)
            Write(lua, argument, depth: 0);
        return _output.PushTo(lua);
    }

    private void Write(LuaStack lua, int index, int depth)
    {
        switch (lua.TypeAt(index))
        {
            case LuaType.String:
                WriteString(lua.BytesAt(index));
                break;
            case LuaType.Number:
                WriteNumber(lua.NumberAt(index));
                break;
            case LuaType.Boolean:
                Write(lua.IsTrue(index) ? True : False);
                break;
            case LuaType.Table when depth < MostPackedDepth:
                WriteTable(lua, index, depth + 1);
                break;
            default:
                Write(Nil);
                break;
        }
    }

    private void WriteTable(LuaStack lua, int table, int depth)
    {
        if (!lua.TryNest())
            throw new LuaException("stack overflow");
        (long count, long highest) = TableShape.Of(lua, table);
        (byte shortCode, byte code) = count == highest ? (ShortArray, Array16) : (ShortMap, Map16);
        if (count < 16)
            Write(shortCode | (int)count);
        else
            WriteSized(code - 1, count, leastPower: 1);

        if (count == highest)
        {
            for (long position = 1; position <= count; position++, lua.Pop())
            {
                lua.PushItem(table, position);
                Write(lua, lua.Top, depth);
            }

            return;
        }

        for (lua.PushNil(); lua.Next(table); lua.Pop())
        {
            Write(lua, lua.Top - 1, depth);
            Write(lua, lua.Top, depth);
        }
    }

    private void WriteString(ReadOnlySpan<byte> text)
    {
        if (text.Length < 32)
            Write(ShortString | text.Length);
        else
            WriteSized(String8, text.Length);
        _output.Append(text);
    }

    private void WriteNumber(double number)
    {
        long whole = (long)number;
        if (whole != number || whole == long.MaxValue)
        {
            bool isShort = (float)number == number;
            long bits = isShort ? BitConverter.SingleToInt32Bits((float)number) : BitConverter.DoubleToInt64Bits(number);
            Write(isShort ? Float32 : Float64, bits, isShort ? sizeof(float) : sizeof(double));
        }
        else if (whole is >= -32 and < 128)
        {
            Write((byte)whole);
        }
        else
        {
            WriteSized(whole < 0 ? Signed8 : Unsigned8, whole);
        }
    }

    /// <summary>Writes a number in the fewest of 1, 2, 4 or 8 bytes, whose codes follow each other.</summary>
    private void WriteSized(int codeForOneByte, long number, int leastPower = 0)
    {
        long magnitude = number < 0 ? ~number << 1 : number;
        int power = leastPower;
        while (power < 3 && magnitude >>> (8 << power) != 0)
            power++;
        Write(codeForOneByte + power, number, 1 << power);
    }

    private void Write(int code, long number = 0, int size = 0)
    {
        Span<byte> bytes = stackalloc byte[1 + sizeof(long)];
        BinaryPrimitives.WriteInt64BigEndian(bytes[1..], number);
        bytes[sizeof(long) - size] = (byte)code;
        _output.Append(bytes[(sizeof(long) - size)..]);
    }

    /// <summary>With a limit or an offset, the first result is the next offset, or -1 at the end.</summary>
    private int Unpack(LuaStack lua, long limit, long offset)
    {
        ReadOnlySpan<byte> whole = lua.StringArgument(1, "unpack");
        if (limit < 0 || offset < 0)
            throw new LuaException($"Invalid request to unpack with offset of {offset} and limit of {whole.Length}.");
        if (offset > whole.Length)
            throw new LuaException($"Start offset {offset} greater than input length {whole.Length}.");

        bool isAll = limit == 0 && offset == 0;
        ReadOnlySpan<byte> input = whole[(int)offset..];
        int values = lua.PushTable(), count = 0;
        while (!input.IsEmpty && (isAll || count < limit))
        {
            Read(lua, ref input);
            lua.SetItem(values, ++count);
        }

        if (!lua.TryReserve(count + 8))
            throw new LuaException("too many return values at once; use unpack_one or unpack_limit instead.");
        lua.Push(input.IsEmpty ? -1 : whole.Length - input.Length);
        for (int position = 1; position <= count; position++)
            lua.PushItem(values, position);
        return isAll ? count : count + 1;
    }

    private void Read(LuaStack lua, ref ReadOnlySpan<byte> input)
    {
        state.CheckMemory();
        byte code = Take(ref input, 1)[0];
        switch (code)
        {
            case < ShortMap or >= 0xe0:
                lua.Push((sbyte)code);
                break;
            case < ShortString:
                ReadTable(lua, ref input, code & 15u, isMap: code < ShortArray);
                break;
            case < Nil:
                lua.Push(Take(ref input, code & 31u));
                break;
            case Nil:
                lua.PushNil();
                break;
            case False or True:
                lua.Push(code == True);
                break;
            case Float32:
                lua.Push(BitConverter.UInt32BitsToSingle((uint)TakeNumber(ref input, sizeof(float))));
                break;
            case Float64:
                lua.Push(BitConverter.UInt64BitsToDouble(TakeNumber(ref input, sizeof(double))));
                break;
            case >= Unsigned8 and < Signed8:
                lua.Push(TakeNumber(ref input, 1 << (code - Unsigned8)));
                break;
            case >= Signed8 and <= Signed8 + 3:
                int size = 1 << (code - Signed8), spare = 64 - (8 * size);
                lua.Push((long)TakeNumber(ref input, size) << spare >> spare);
                break;
            case >= String8 and < Array16:
                lua.Push(Take(ref input, TakeNumber(ref input, 1 << (code - String8))));
                break;
            case >= Array16:
                ReadTable(lua, ref input, TakeNumber(ref input, 2 << (code & 1)), isMap: code >= Map16);
                break;
            default:
                throw new LuaException("Bad data format in input.");
        }
    }

    private void ReadTable(LuaStack lua, ref ReadOnlySpan<byte> input, ulong count, bool isMap)
    {
        if (!lua.TryNest())
            throw new LuaException("stack overflow");
        int table = lua.PushTable();
        for (ulong position = 1; position <= count; position++)
        {
            if (isMap)
                Read(lua, ref input);
            else
                lua.Push(position);
            Read(lua, ref input);
            lua.SetPair(table);
        }
    }
}
