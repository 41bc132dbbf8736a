using System.Buffers;
using System.Globalization;
using System.Text;
using ActorKv.Resp;

namespace ActorKv.Commands.Scripting.Lua;

/// <summary><c>cjson.decode</c>. Strings are bytes, and are not checked to be UTF-8.</summary>
internal ref struct JsonDecoder(LuaState state, LuaStack lua, ReadOnlySpan<byte> text, int mostDepth, bool allowsInvalidNumbers)
{
    private static readonly SearchValues<byte> NumberParts = SearchValues.Create("+-.0123456789abcdefABCDEFxXiInNtTyY"u8);

    private readonly ReadOnlySpan<byte> _text = text;
    private ByteBuffer? _unescaped;
    private int _at;
    private int _tokenStart;

    /// <summary>Named as error messages show them.</summary>
    private enum Token
    {
        T_OBJ_BEGIN,
        T_OBJ_END,
        T_ARR_BEGIN,
        T_ARR_END,
        T_COLON,
        T_COMMA,
        T_STRING,
        T_NUMBER,
        T_BOOLEAN,
        T_NULL,
        T_END,
    }

    public static SearchValues<byte> NeedEscapes { get; } =
        SearchValues.Create([.. Enumerable.Range(0, ' ').Select(code => (byte)code), .. "\"\\/\x7f"u8]);

    public static ReadOnlySpan<byte> Escaped => "\"\\/\b\f\n\r\t"u8;

    public static ReadOnlySpan<byte> EscapeLetters => "\"\\/bfnrt"u8;

    public void PushDocument()
    {
        if (_text is [0, _, ..] or [_, 0, ..])
            throw new LuaException("JSON parser does not support UTF-16 or UTF-32");
        Complete(Next("value"), depth: 1);
        Expect(Token.T_END, "the end");
    }

    /// <summary>Leaves the value that starts with this token on the stack.</summary>
    private void Complete(Token token, int depth)
    {
        if (token is >= Token.T_STRING and <= Token.T_NULL)
            return;
        if (token is not (Token.T_OBJ_BEGIN or Token.T_ARR_BEGIN))
            throw Unexpected("value", token);
        if (depth > mostDepth || !lua.TryNest())
            throw new LuaException($"Found too many nested data structures ({depth}) at character {_at}");

        state.CheckMemory();
        if (token == Token.T_OBJ_BEGIN)
            FillObject(lua.PushTable(), depth);
        else
            FillArray(lua.PushTable(), depth);
    }

    private void FillObject(int table, int depth)
    {
        const string Key = "object key string";
        Token token = Next(Key);
        if (token == Token.T_OBJ_END)
            return;
        for (; ; token = Next(Key))
        {
            if (token != Token.T_STRING)
                throw Unexpected(Key, token);
            Expect(Token.T_COLON, "colon");
            Complete(Next("value"), depth + 1);
            lua.SetPair(table);
            if (IsClosedBy(Token.T_OBJ_END, "comma or object end"))
                return;
        }
    }

    private void FillArray(int table, int depth)
    {
        Token token = Next("value");
        if (token == Token.T_ARR_END)
            return;
        for (int position = 1; ; position++, token = Next("value"))
        {
            Complete(token, depth + 1);
            lua.SetItem(table, position);
            if (IsClosedBy(Token.T_ARR_END, "comma or array end"))
                return;
        }
    }

    private bool IsClosedBy(Token end, string expected)
    {
        state.CheckMemory();
        Token token = Next(expected);
        return token == end || (token == Token.T_COMMA ? false : throw Unexpected(expected, token));
    }

    private void Expect(Token wanted, string expected)
    {
        if (Next(expected) is var token && token != wanted)
            throw Unexpected(expected, token);
    }

    /// <summary>A token that is a value is pushed as well.</summary>
    private Token Next(string expected)
    {
        ReadOnlySpan<byte> rest = _text[_at..].TrimStart(" \t\r\n"u8);
        _at = _tokenStart = _text.Length - rest.Length;
        if (rest is [] or [0, ..])
            return Token.T_END;
        if ("{}[]:,"u8.IndexOf(rest[0]) is >= 0 and int punctuation)
        {
            _at++;
            return (Token)punctuation;
        }

        if (rest[0] == '"')
            return ReadString(expected);
        if (rest.StartsWith("null"u8))
        {
            _at += "null".Length;
            lua.PushNullPointer();
            return Token.T_NULL;
        }

        if (!rest.StartsWith("true"u8) && !rest.StartsWith("false"u8))
            return ReadNumber(rest, expected);
        _at += rest[0] == 't' ? "true".Length : "false".Length;
        lua.Push(rest[0] == 't');
        return Token.T_BOOLEAN;
    }

    private Token ReadNumber(ReadOnlySpan<byte> rest, string expected)
    {
        const int LongestTried = 400;
        rest = rest[..Math.Min(rest.Length, LongestTried)];
        ReadOnlySpan<byte> magnitude = rest[0] == '-' ? rest[1..] : rest;
        bool isStrict = magnitude is [>= (byte)'0' and <= (byte)'9', ..]
            and not [(byte)'0', (>= (byte)'0' and <= (byte)'9') or (byte)'x' or (byte)'X', ..];

        // Like strtod, this takes the longest start that is a number.
        int length = rest.IndexOfAnyExcept(NumberParts) is >= 0 and int end ? end : rest.Length;
        for (; length > 0 && rest[0] != '.' && (isStrict || allowsInvalidNumbers); length--)
        {
            if (double.TryParse(rest[..length], NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
                || Numbers.TryParseDouble(rest[..length], out number))
            {
                _at += length;
                lua.Push(number);
                return Token.T_NUMBER;
            }
        }

        throw Unexpected(expected, rest[0] is (byte)'-' or (>= (byte)'0' and <= (byte)'9') ? "invalid number" : "invalid token");
    }

    private Token ReadString(string expected)
    {
        _unescaped?.Clear();
        for (_at++; ;)
        {
            int length = _text[_at..].IndexOfAny("\"\\\0"u8);
            _tokenStart = length < 0 ? _text.Length : _at + length;
            if (length < 0 || _text[_tokenStart] == 0)
                throw Unexpected(expected, "unexpected end of string");

            ReadOnlySpan<byte> plain = _text.Slice(_at, length);
            _at += length + 1;
            if (_text[_tokenStart] == '\\')
            {
                (_unescaped ??= new ByteBuffer()).Append(plain);
                ReadEscape(_unescaped, expected);
                continue;
            }

            _unescaped?.Append(plain);
            lua.Push(_unescaped is null ? plain : _unescaped.Span);
            return Token.T_STRING;
        }
    }

    private void ReadEscape(ByteBuffer output, string expected)
    {
        if (_at < _text.Length && EscapeLetters.IndexOf(_text[_at]) is >= 0 and int known)
        {
            output.Append(Escaped[known]);
            _at++;
            return;
        }

        if (!_text[_at..].StartsWith("u"u8))
            throw Unexpected(expected, "invalid escape code");
        _at--;
        Rune rune = default;
        bool isValid = TryReadUnit(out char first)
            && (Rune.TryCreate(first, out rune) || (TryReadUnit(out char second) && Rune.TryCreate(first, second, out rune)));
        if (!isValid)
            throw Unexpected(expected, "invalid unicode escape code");
        output.Advance(rune.EncodeToUtf8(output.Reserve(4)));
    }

    private bool TryReadUnit(out char unit)
    {
        ushort code = 0;
        bool isRead = _text[_at..] is [(byte)'\\', (byte)'u', _, _, _, not 0, ..]
            && ushort.TryParse(_text.Slice(_at + 2, 4), NumberStyles.AllowHexSpecifier, null, out code);
        unit = (char)code;
        _at += 6;
        return isRead;
    }

    private readonly LuaException Unexpected(string expected, object found) =>
        new($"Expected {expected} but found {found} at character {_tokenStart + 1}");
}
